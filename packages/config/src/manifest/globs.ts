import { quote } from "@gel-watch/problems";
import { withCommas } from "@gel-watch/text";
import type { Glob } from "../glob/compile.ts";
import { compileGlob } from "../glob/compile.ts";
import { checkLinks } from "../glob/containment.ts";
import { expandedSize } from "../glob/expand.ts";
import { GlobError } from "../glob/glob-error.ts";
import { LIMITS } from "../limits.ts";
import type { Findings, KeyPath, Side } from "./findings.ts";
import type { Table } from "./syntax.ts";
import { isTable } from "./syntax.ts";

type WrittenGlob = [path: KeyPath, source: string, at: Side];

const WINDOWS = process.platform === "win32";

/** Compiles the globs of one manifest, and reports those that cannot be used. */
export class GlobReader {
  readonly #findings: Findings;
  readonly #root: string;
  readonly #spellings: string[];
  #isTooLarge = false;

  /** `spellings` are other paths that lead to the root, through symlinks. */
  constructor(findings: Findings, root: string, spellings: string[]) {
    this.#findings = findings;
    this.#root = root;
    this.#spellings = spellings;
  }

  /** Expanding up to the limits takes seconds. This finds a manifest that is past them first, and then no glob is compiled. */
  checkSize(document: Table): void {
    const total = { expansions: 0, characters: 0 };
    for (const [path, source, at] of writtenGlobs(document)) {
      try {
        const { expansions, characters } = expandedSize(source.length <= LIMITS.globCharacters ? source : "", WINDOWS);
        total.expansions += expansions;
        total.characters += characters;
      } catch (error) {
        // It is reported when the glob is compiled.
        if (!(error instanceof GlobError)) throw error;
      }
      const hasTooMany = total.expansions > LIMITS.manifestExpansions;
      this.#isTooLarge = hasTooMany || total.characters > LIMITS.expandedCharacters;
      if (!this.#isTooLarge) continue;
      const limit = hasTooMany
        ? `${withCommas(LIMITS.manifestExpansions)} brace expansions in all`
        : `${withCommas(LIMITS.expandedCharacters)} characters of expanded globs`;
      const message = `${quote(source)} takes the manifest past the limit of ${limit}`;
      this.#findings.error(path, message, "Use * in place of some of the {a,b} lists.", at);
      return;
    }
  }

  /** A rule's `files`. In the draft form the glob is the key. */
  files(path: KeyPath, sources: string[], at: Side = "value"): Glob[] {
    if (sources.length > 0 && sources.every((source) => source.startsWith("!"))) {
      const remedy = 'Say what to watch as well, as in files = ["**", "!*.md"].';
      this.#findings.error(path, "these globs only exclude, so they match nothing", remedy, at);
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
    const dialect = { roots: [this.#root, ...this.#spellings], windows: WINDOWS };
    return sources.flatMap((source, index) => {
      if (this.#isTooLarge || this.#findings.hasEnoughErrors) return [];
      try {
        const glob = compileGlob(source, dialect);
        check(glob);
        return [{ ...glob, writtenAt: [...path, index] }];
      } catch (error) {
        if (!(error instanceof GlobError)) throw error;
        this.#findings.error([...path, index], `${quote(source)} ${error.message}`, error.remedy, at);
        return [];
      }
    });
  }
}

/** The globs of the settings and of the rules, in either form. */
function writtenGlobs({ watch, project }: Table): WrittenGlob[] {
  const listed = (table: unknown, ...path: KeyPath): WrittenGlob[] =>
    ["files", "ignore", "queries"].flatMap((key) =>
      [isTable(table) ? table[key] : []]
        .flat()
        .flatMap((glob, index): WrittenGlob[] =>
          typeof glob === "string" ? [[[...path, key, index], glob, "value"]] : [],
        ),
    );
  const drafted = Object.keys(isTable(watch) && isTable(watch.files) ? watch.files : {});
  return [
    ...listed(isTable(project) && project["gel-watch"], "project", "gel-watch"),
    ...(Array.isArray(watch) ? watch.flatMap((rule, number) => listed(rule, "watch", number)) : listed(watch, "watch")),
    ...drafted.map((glob): WrittenGlob => [["watch", "files", glob], glob, "key"]),
  ];
}
