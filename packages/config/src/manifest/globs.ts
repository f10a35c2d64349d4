import { withCommas } from "@gel-watch/text";
import { compileGlob, type Glob } from "../glob/compile.ts";
import { checkLinks } from "../glob/containment.ts";
import { GlobError } from "../glob/glob-error.ts";
import { LIMITS } from "../limits.ts";
import type { KeyPath, Side } from "../problem.ts";
import { quote } from "../problem.ts";
import type { Report } from "./report.ts";

/** Compiles the globs of one manifest, and reports those that cannot be used. */
export class GlobReader {
  readonly #report: Report;
  readonly #root: string;
  readonly #spellings: string[];
  #expansions = 0;

  /** `spellings` are other paths that lead to the root, through symlinks. */
  constructor(report: Report, root: string, spellings: string[]) {
    this.#report = report;
    this.#root = root;
    this.#spellings = spellings;
  }

  /** A rule's `files`. In the draft form the glob is the key. */
  files(path: KeyPath, sources: string[], at: Side = "value"): Glob[] {
    if (sources.length > 0 && sources.every((source) => source.startsWith("!"))) {
      const remedy = 'Say what to watch as well, as in files = ["**", "!*.md"].';
      this.#report.error(path, "these globs only exclude, so they match nothing", remedy, at);
    }
    return this.#compile(path, sources, at, (glob) => {
      if (!glob.exclude) checkLinks(glob, this.#root);
    });
  }

  /** An `ignore` list. */
  ignore(path: KeyPath, sources: string[]): Glob[] {
    return this.#compile(path, sources, "value", (glob) => {
      if (!glob.exclude) return;
      throw new GlobError("cannot start with ! in an ignore list", "Remove the !, or narrow the other globs.");
    });
  }

  #compile(path: KeyPath, sources: string[], at: Side, check: (glob: Glob) => void): Glob[] {
    const dialect = { roots: [this.#root, ...this.#spellings], windows: process.platform === "win32" };
    return sources.flatMap((source, index) => {
      if (this.#expansions > LIMITS.manifestExpansions) return [];
      try {
        const glob = compileGlob(source, dialect);
        this.#count(glob);
        check(glob);
        return [{ ...glob, writtenAt: [...path, index] }];
      } catch (error) {
        if (!(error instanceof GlobError)) throw error;
        this.#report.error([...path, index], `${quote(source)} ${error.message}`, error.remedy, at);
        return [];
      }
    });
  }

  #count(glob: Glob): void {
    this.#expansions += glob.patterns.length;
    if (this.#expansions <= LIMITS.manifestExpansions) return;
    throw new GlobError(
      `takes the manifest past the limit of ${withCommas(LIMITS.manifestExpansions)} brace expansions in all`,
      "Use * in place of some of the {a,b} lists.",
    );
  }
}
