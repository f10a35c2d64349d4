/** Something wrong with a manifest, and what to do about it. */
export interface Problem {
  message: string;
  remedy: string;
  file?: string;
  line?: number;
  /** The line's text and the part to underline, counted from 0. */
  excerpt?: { text: string; start: number; end: number };
}

/** A manifest that cannot be used. It carries every problem, so that one edit can fix them all. */
export class ManifestError extends Error {
  readonly problems: Problem[];
  readonly warnings: Problem[];

  constructor(problems: Problem[], warnings: Problem[] = []) {
    super(problems.map(summarise).join("\n"));
    this.problems = problems;
    this.warnings = warnings;
  }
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
