import { nearest, quote } from "@gel-watch/problems";
import type { HookName, Hooks } from "../project.ts";
import { HOOK_NAMES } from "../project.ts";
import type { Findings, KeyPath } from "./findings.ts";
import { SCRIPT } from "./schema.ts";
import type { Table } from "./syntax.ts";
import { isTable } from "./syntax.ts";
import { readTable, readValue } from "./table.ts";

export function isHookName(name: string): name is HookName {
  return (HOOK_NAMES as readonly string[]).includes(name);
}

/** Reads `[hooks]` or a table like it. Dotted keys, sub-tables and quoted keys all mean the same. */
export function readHooks(findings: Findings, tableName: string, value: unknown): Hooks {
  const scripts = new Map<HookName, string>();

  function visit(path: KeyPath, prefix: string, table: Table): void {
    for (const [key, item] of Object.entries(table)) {
      const itemPath = [...path, key];
      const name = prefix + key;
      if (isHookName(name)) readHook(itemPath, name, item);
      else if (isTable(item)) visit(itemPath, `${name}.`, item);
      else if (!findings.hasEnoughWarnings) {
        const message = `unknown hook ${quote(name)} never runs; did you mean "${nearest(name, HOOK_NAMES)}"?`;
        findings.warn(itemPath, message, "Rename it, or remove it.");
      }
    }
  }

  function readHook(path: KeyPath, name: HookName, item: unknown): void {
    const script = readValue(findings, path, item, SCRIPT, name);
    if (script === undefined) return;
    if (path.some((key) => String(key).includes("."))) {
      findings.warn(path, `the gel CLI ignores the quoted hook key "${name}"`, `Remove the quotes: ${name} = …`);
    }
    if ((scripts.get(name) ?? script) !== script) {
      findings.error(path, `the hook "${name}" is given twice`, "Keep one, or join the two scripts with &&.", "key");
    }
    scripts.set(name, script);
  }

  visit([tableName], "", readTable(findings, [tableName], value));
  return Object.fromEntries(
    HOOK_NAMES.flatMap((name) => (scripts.get(name)?.trim() ? [[name, scripts.get(name)]] : [])),
  );
}
