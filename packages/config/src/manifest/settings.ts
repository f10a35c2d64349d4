import { resolve } from "node:path";
import { quote } from "@gel-watch/problems";
import { expandHome } from "../home-path.ts";
import type { Overrides, Settings } from "../project.ts";
import type { Findings, KeyPath } from "./findings.ts";
import type { GlobReader } from "./globs.ts";
import { checkPatterns } from "./patterns.ts";
import { SETTING_FIELDS } from "./schema.ts";
import type { Table } from "./syntax.ts";
import { readDebounce, readFields } from "./table.ts";

export const DEFAULT_POLL_MS = 500;

/** What every part of the reader works with. */
export interface Reading {
  findings: Findings;
  globs: GlobReader;
  root: string;
  overrides: Overrides;
}

/** Merges the defaults, the tables that hold settings, and the flags. */
export function readSettings(reading: Reading, tables: [KeyPath, Table][]): Settings {
  const given: Table = {};
  for (const [path, table] of tables) {
    for (const [key, value] of Object.entries(readOne(reading, path, table))) {
      if (value === undefined) continue;
      if (key in given && !Bun.deepEquals(given[key], value)) {
        const message = `a setting in ${quote(path.join("."))} has another value in "watch"`;
        reading.findings.error(path, message, "Keep the settings in one of the two tables.", "key");
      }
      given[key] = value;
    }
  }
  const { runOnStart: _, ...flags } = reading.overrides;
  return {
    debounceMs: 100,
    ignore: [],
    gitignore: false,
    jobs: Number.POSITIVE_INFINITY,
    catchUp: false,
    skipUnchanged: false,
    planFromEdits: true,
    followGit: false,
    ...given,
    ...Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined)),
  };
}

function readOne({ findings, globs, root }: Reading, path: KeyPath, table: Table): Partial<Settings> {
  const values = readFields(findings, path, table, SETTING_FIELDS);
  checkPatterns(findings, path, values);
  const expanded = (key: string, written: string): string => {
    const result = expandHome(written);
    if (typeof result === "string") return result;
    findings.error([...path, key], result.message, result.remedy);
    return written;
  };
  return {
    debounceMs: readDebounce(findings, path, values),
    logfile: values.logfile && resolve(root, expanded("logfile", values.logfile)),
    ignore: values.ignore && globs.ignore([...path, "ignore"], values.ignore),
    gitignore: values.gitignore,
    pollMs: values.poll === true ? DEFAULT_POLL_MS : values.poll || undefined,
    jobs: values.jobs,
    catchUp: values["catch-up"],
    shell: values.shell?.map((word, index) => (index === 0 ? expanded("shell", word) : word)),
    skipUnchanged: values["skip-unchanged"],
    errorPattern: values["error-pattern"],
    dataLoss: values["data-loss"],
    planFromEdits: values["plan-from-edits"],
    followGit: values["follow-git"],
    seed: values.seed,
    queries: values.queries && globs.files([...path, "queries"], values.queries),
  };
}
