import { withCommas } from "@gel-watch/text";
import { GlobError } from "../glob/glob-error.ts";
import { LIMITS } from "../limits.ts";

/** Counts what the globs of one manifest expand to. A few lines of braces can stand for gigabytes of patterns. */
export class GlobBudget {
  #expansions = 0;
  #characters = 0;

  get isSpent(): boolean {
    return this.#expansions > LIMITS.manifestExpansions || this.#characters > LIMITS.expandedCharacters;
  }

  /** Throws a `GlobError` once a limit is passed. */
  spend({ expansions, characters }: { expansions: number; characters: number }): void {
    this.#expansions += expansions;
    this.#characters += characters;
    if (!this.isSpent) return;
    const limit =
      this.#expansions > LIMITS.manifestExpansions
        ? `${withCommas(LIMITS.manifestExpansions)} brace expansions in all`
        : `${withCommas(LIMITS.expandedCharacters)} characters of expanded globs`;
    throw new GlobError(`takes the manifest past the limit of ${limit}`, "Use * in place of some of the {a,b} lists.");
  }
}
