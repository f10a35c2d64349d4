import type { Problem } from "@gel-watch/config";

/** The command cannot do what was asked. It exits 2. */
export class UsageError extends Error {
  readonly problem: Problem;

  constructor(message: string, remedy: string) {
    super(message);
    this.problem = { message, remedy };
  }
}
