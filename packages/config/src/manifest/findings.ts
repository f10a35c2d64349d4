import type { Problem } from "@gel-watch/problems";
import { UserError } from "@gel-watch/problems";

/** The way to a value in a manifest: `["watch", 0, "files", 1]`. */
export type KeyPath = readonly (string | number)[];

/** Which half of `key = value` a problem is about. */
export type Side = "key" | "value";

interface Finding extends Pick<Problem, "message" | "remedy"> {
  path: KeyPath;
  at: Side;
}

/** Nobody reads more errors or warnings than this, and finding the nearest name for each of thousands takes seconds. */
const MOST_FINDINGS = 100;

/** Collects what is wrong with one file, so that all of it is told at once. */
export class Findings {
  readonly #errors: Finding[] = [];
  readonly #warnings: Finding[] = [];
  readonly #refusedByGel: Finding[] = [];

  get hasEnoughErrors(): boolean {
    return this.#errors.length > MOST_FINDINGS;
  }

  get hasEnoughWarnings(): boolean {
    return this.#warnings.length > MOST_FINDINGS;
  }

  error(path: KeyPath, message: string, remedy: string, at: Side = "value"): void {
    add(this.#errors, { path, message, remedy, at });
  }

  warn(path: KeyPath, message: string, remedy: string): void {
    add(this.#warnings, { path, message, remedy, at: "key" });
  }

  refusedByGel(path: KeyPath, message: string, remedy: string): void {
    add(this.#refusedByGel, { path, message, remedy, at: "key" });
  }

  /** Gives each finding its line, and throws a `UserError` if any is an error. */
  async conclude(text: string, file: string): Promise<{ warnings: Problem[]; refusedByGel: Problem[] }> {
    if (this.#errors.length + this.#warnings.length + this.#refusedByGel.length === 0) {
      return { warnings: [], refusedByGel: [] };
    }
    // The parser that keeps positions is loaded only when there is something to point at.
    const locate = (await import("./locate.ts")).locator(text);
    const place = (findings: Finding[]): Problem[] =>
      findings
        .map(({ path, at, message, remedy }) => ({ file, ...locate(path, at), message, remedy }))
        .sort((a, b) => (a.line ?? text.length) - (b.line ?? text.length));
    if (this.#errors.length > 0) throw new UserError(place(this.#errors), { warnings: place(this.#warnings) });
    return { warnings: place(this.#warnings), refusedByGel: place(this.#refusedByGel) };
  }
}

function add(findings: Finding[], finding: Finding): void {
  if (findings.length < MOST_FINDINGS) findings.push(finding);
  else if (findings.length === MOST_FINDINGS) {
    const message = `there are more problems than these ${MOST_FINDINGS}`;
    findings.push({ path: [], at: "key", message, remedy: "Correct these to see the rest." });
  }
}
