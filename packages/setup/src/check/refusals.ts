import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { KeyPath, Project, Table } from "@gel-watch/config";
import { Findings, HOOK_EVENTS, isTable, parseToml } from "@gel-watch/config";
import type { Problem } from "@gel-watch/problems";
import { ParseError, parseTOML } from "toml-eslint-parser";

/** What gel 7.10 takes: "7", "7.1", "=7.1", "7.0-rc.1", the older "1-rc4", "*" and "nightly". */
const SERVER_VERSION = /^(\*|nightly|=?\d+(\.\d+|\.0-(dev|alpha|beta|rc)\.\d+)?|\d+(\.0)?-(alpha|beta|rc)\.?\d+)$/;

/**
 * What makes the gel CLI refuse a manifest, in the parts that gel-watch has no need to read. The forms of rules that it
 * refuses are found while the rules are read, and are in the project's `refusedByGel`.
 */
export async function warnOfRefusals(project: Project): Promise<Problem[]> {
  const { text, manifest } = project;
  const document = parseToml(text, manifest);
  const findings = new Findings();
  const refuse = (path: KeyPath, what: string, remedy: string): void =>
    findings.warn(path, `the gel CLI refuses ${what}`, remedy);

  const name = "instance" in document ? "instance" : "edgedb";
  const instance = document[name];
  const version = isTable(instance) ? instance["server-version"] : undefined;
  if (!isTable(instance)) {
    refuse(
      [name],
      "a manifest without an [instance] table",
      "Add a line with [instance]. The table may be empty. Rules run without it.",
    );
  } else if (name === "instance" && "edgedb" in document) {
    refuse(["edgedb"], "[edgedb] beside [instance]", "They are one table under two names. Keep [instance].");
  } else if (version !== undefined && (typeof version !== "string" || !SERVER_VERSION.test(version))) {
    const remedy = typeof version === "number" ? "Put it in quotes." : 'Write it as "7", "7.1" or "*".';
    refuse([name, "server-version"], "this server-version", remedy);
  }

  const hookTables = new Set(HOOK_EVENTS.flatMap((event) => [event.split(".")[0] ?? "", event]));
  for (const dotted of hookTables) {
    const path = ["hooks", ...dotted.split(".")];
    if (isNoTable(document, path))
      refuse(path, `a value for "${dotted}"`, "A hook's name has three parts, as in schema.update.after.");
  }
  const languages = Object.entries(isTable(document.generate) ? document.generate : {});
  const generatePaths = languages.flatMap(([language, tools]) => [
    ["generate", language],
    ...Object.keys(isTable(tools) ? tools : {}).map((tool) => ["generate", language, tool]),
  ]);
  for (const path of [["generate"], ...generatePaths].filter((item) => isNoTable(document, item))) {
    refuse(
      path,
      `a value for "${path.join(".")}"`,
      "A generator's settings go in a table such as [generate.py.models].",
    );
  }
  return [...spellingRefusals(project), ...(await findings.conclude(text, manifest)).warnings];
}

function isNoTable(document: Table, path: string[]): boolean {
  const value = path.reduce<unknown>((table, key) => (isTable(table) ? table[key] : undefined), document);
  return value !== undefined && !isTable(value);
}

/** gel-watch reads UTF-16 and TOML 1.1. The gel CLI reads neither. */
function spellingRefusals({ root, manifest: file, text }: Project): Problem[] {
  if (/^(fffe|feff)/.test(readFileSync(join(root, file)).toString("hex", 0, 2))) {
    return [{ file, message: "the gel CLI refuses a manifest in UTF-16", remedy: "Save the file as UTF-8." }];
  }
  try {
    parseTOML(text, { tomlVersion: "1.0" });
    return [];
  } catch (error) {
    if (!(error instanceof ParseError)) return [];
    const remedy = "Keep an inline table on one line, with no comma at its end, and write \\u001b for \\e.";
    return [
      { file, line: error.lineNumber, message: "the gel CLI refuses this, since it reads only TOML 1.0", remedy },
    ];
  }
}
