import type { Diagnostic } from "@gel-watch/events";
import type { Gel } from "../cli/gel.ts";
import { RESET_ERROR, setErrorStatement } from "../cli/statements.ts";

/** Keeps `force_database_error` at the last migration's diagnostic, so that the application's own queries show it. */
export class DatabaseError {
  /** What the setting should hold. */
  wanted: Diagnostic | undefined;
  /** The branch is named each time: after a `gel branch switch`, the error belongs on the old one and not on the new. */
  readonly #connection: string[];
  /** True at first, since the setting outlives a watcher that was killed. */
  #mayBeSet = true;
  #last: Promise<void> = Promise.resolve();

  constructor(connection: string[]) {
    this.#connection = connection;
  }

  /** Makes the setting what it should be. Call it after each query too, since `gel` clears the error when it meets it. */
  apply(gel: Gel): Promise<void> {
    this.#last = this.#last.then(async () => {
      const { wanted } = this;
      if (wanted === undefined && !this.#mayBeSet) return;
      const { status } = await gel.ask([
        "query",
        ...this.#connection,
        wanted ? setErrorStatement(wanted) : RESET_ERROR,
      ]);
      this.#mayBeSet = wanted !== undefined || status !== 0;
    });
    return this.#last;
  }
}
