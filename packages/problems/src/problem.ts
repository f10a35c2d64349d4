/** Something wrong with a manifest, a command line or the set-up, and what to do about it. */
export interface Problem {
  message: string;
  remedy: string;
  file?: string;
  line?: number;
  /** The line's text and the part to underline, counted from 0. */
  excerpt?: { text: string; start: number; end: number };
}

/** The user must put something right before a command can go on. It carries every problem, so that one edit can fix them all. */
export class UserError extends Error {
  readonly problems: Problem[];
  readonly warnings: Problem[];
  /** The exit status: 2, or that of the program that failed. */
  readonly status: number;

  constructor(
    problems: Problem | Problem[],
    { warnings = [], status = 2 }: { warnings?: Problem[]; status?: number } = {},
  ) {
    const all = [problems].flat();
    super(all.map((problem) => `${summarise(problem)}\n${problem.remedy}`).join("\n"));
    this.problems = all;
    this.warnings = warnings;
    // A program can fail and still exit 0, but an error never does.
    this.status = status || 1;
  }
}

/** For a command that was used rightly, and could not do its work. */
export function failure(message: string, remedy: string, status = 1): UserError {
  return new UserError({ message, remedy }, { status });
}

/** `gel.toml:7: the message`, as far as the place is known. */
export function summarise({ file, line, message }: Pick<Problem, "file" | "line" | "message">): string {
  if (file === undefined) return message;
  return line === undefined ? `${file}: ${message}` : `${file}:${line}: ${message}`;
}

/** A user's text in quotes, cut short where it would drown the message. */
export function quote(text: string): string {
  return `"${text.length > 80 ? `${text.slice(0, 77)}...` : text}"`;
}

/** A problem as programs get it, in `check --json` and in events. */
export function problemData(problem: Problem): {
  message: string;
  file: string | null;
  line: number | null;
  remedy: string;
} {
  const { message, file = null, line = null, remedy } = problem;
  return { message, file, line, remedy };
}
