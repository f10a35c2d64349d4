import { type KeyPath, type Problem, type Side, UserError } from "../problem.ts";

interface Finding extends Pick<Problem, "message" | "remedy"> {
  path: KeyPath;
  at: Side;
}

/** Collects what is wrong with one file, so that all of it is told at once. */
export class Report {
  readonly #errors: Finding[] = [];
  readonly #warnings: Finding[] = [];
  readonly #refusedByGel: Finding[] = [];

  error(path: KeyPath, message: string, remedy: string, at: Side = "value"): void {
    this.#errors.push({ path, message, remedy, at });
  }

  warn(path: KeyPath, message: string, remedy: string): void {
    this.#warnings.push({ path, message, remedy, at: "key" });
  }

  refusedByGel(path: KeyPath, message: string, remedy: string): void {
    this.#refusedByGel.push({ path, message, remedy, at: "key" });
  }

  /** Gives each finding its line, and throws a `UserError` if any is an error. */
  async conclude(text: string, file: string): Promise<{ warnings: Problem[]; refusedByGel: Problem[] }> {
    if (this.#errors.length + this.#warnings.length + this.#refusedByGel.length === 0) {
      return { warnings: [], refusedByGel: [] };
    }
    // smol-toml keeps no positions. The parser that does is loaded only when there is something to point at.
    const locate = (await import("./locate.ts")).locator(text);
    const place = (findings: Finding[]): Problem[] =>
      findings
        .map(({ path, at, message, remedy }) => ({ file, ...locate(path, at), message, remedy }))
        .sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
    if (this.#errors.length > 0) throw new UserError(place(this.#errors), { warnings: place(this.#warnings) });
    return { warnings: place(this.#warnings), refusedByGel: place(this.#refusedByGel) };
  }
}
