import { compileGlob, type Glob } from "../glob/compile.ts";
import { checkLinks } from "../glob/containment.ts";
import { expandedSize } from "../glob/expand.ts";
import { GlobError } from "../glob/glob-error.ts";
import { LIMITS } from "../limits.ts";
import type { KeyPath, Side } from "../problem.ts";
import { quote } from "../problem.ts";
import { GlobBudget } from "./glob-budget.ts";
import type { Report } from "./report.ts";
import { isTable, type Table } from "./syntax.ts";

const WINDOWS = process.platform === "win32";

/** Compiles the globs of one manifest, and reports those that cannot be used. */
export class GlobReader {
  readonly #report: Report;
  readonly #root: string;
  readonly #spellings: string[];
  #budget = new GlobBudget();

  /** `spellings` are other paths that lead to the root, through symlinks. */
  constructor(report: Report, root: string, spellings: string[]) {
    this.#report = report;
    this.#root = root;
    this.#spellings = spellings;
  }

  /** Expanding up to the limits takes seconds. This finds a manifest that is past them first, and then no glob is compiled. */
  checkSize(document: Table): void {
    const budget = new GlobBudget();
    for (const [path, source, at] of writtenGlobs(document)) {
      try {
        if (source.length <= LIMITS.globCharacters) budget.spend(expandedSize(source, WINDOWS));
      } catch (error) {
        if (!(error instanceof GlobError)) throw error;
        // Any other fault is reported when the glob is compiled.
        if (!budget.isSpent) continue;
        this.#report.error(path, `${quote(source)} ${error.message}`, error.remedy, at);
        this.#budget = budget;
        return;
      }
    }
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
    const budget = this.#budget;
    const dialect = {
      roots: [this.#root, ...this.#spellings],
      windows: WINDOWS,
      onExpanded: budget.spend.bind(budget),
    };
    return sources.flatMap((source, index) => {
      if (budget.isSpent || this.#report.hasEnoughErrors) return [];
      try {
        const glob = compileGlob(source, dialect);
        check(glob);
        return [{ ...glob, writtenAt: [...path, index] }];
      } catch (error) {
        if (!(error instanceof GlobError)) throw error;
        this.#report.error([...path, index], `${quote(source)} ${error.message}`, error.remedy, at);
        return [];
      }
    });
  }
}

/** The globs of the rules, in either form. */
function writtenGlobs({ watch }: Table): [path: KeyPath, source: string, at: Side][] {
  if (isTable(watch)) {
    return Object.keys(isTable(watch.files) ? watch.files : {}).map((glob) => [["watch", "files", glob], glob, "key"]);
  }
  return (Array.isArray(watch) ? watch : []).flatMap((rule, number) =>
    ["files", "ignore"].flatMap((key) =>
      [isTable(rule) ? rule[key] : []]
        .flat()
        .flatMap((glob, index): [KeyPath, string, Side][] =>
          typeof glob === "string" ? [[["watch", number, key, index], glob, "value"]] : [],
        ),
    ),
  );
}
