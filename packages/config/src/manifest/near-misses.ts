import { nameDistance, nearest, quote } from "@gel-watch/problems";
import { HOOK_EVENTS } from "../project.ts";
import type { Findings } from "./findings.ts";
import type { Table } from "./syntax.ts";
import { isTable } from "./syntax.ts";
import { warnIfMisplaced } from "./table.ts";

/** What we read in tables that we share with Gel, and how each is written. */
const TOP_LEVEL: Record<string, string> = {
  watch: "[[watch]]",
  hooks: "[hooks]",
  project: "[project]",
  "gel-watch": "[project.gel-watch]",
};
const IN_PROJECT: Record<string, string> = {
  "schema-dir": "schema-dir",
  "gel-watch": "[project.gel-watch]",
  watch: "[project.gel-watch]",
  hooks: "[hooks]",
};

/**
 * Tables that are not ours are left alone, which would let a slip such as `[hook]` or `[Watch]` switch a whole
 * table off in silence. This warns of names that are close to ours, and of our keys in the wrong table.
 */
export function warnOfNearMisses(findings: Findings, document: Table): void {
  const check = (path: string[], value: unknown, known: Record<string, string>): void => {
    if (findings.hasEnoughWarnings) return;
    const key = path.at(-1) ?? "";
    const hook = [...path, ...(isTable(value) ? Object.keys(value).slice(0, 1) : [])].join(".");
    const meant = nearest(key, Object.keys(known)) ?? "";
    if (hook.split(".").length === 2 && HOOK_EVENTS.some((event) => hook === event)) {
      findings.warn(path, `${quote(hook)} is ignored here; hooks belong in [hooks]`, "Put a [hooks] line above it.");
    } else if (nameDistance(key, meant) <= (key.length > 5 ? 3 : 2) && key !== "branch") {
      findings.warn(path, `${quote(path.join("."))} is ignored; did you mean ${known[meant]}?`, "Rename it.");
    } else if (!isTable(value)) warnIfMisplaced(findings, path);
  };

  for (const [key, value] of Object.entries(document)) {
    if (!["watch", "hooks", "project", "instance"].includes(key)) check([key], value, TOP_LEVEL);
  }
  for (const [key, value] of Object.entries(isTable(document.project) ? document.project : {})) {
    if (key === "init")
      findings.warn(["project", key], '"project.init" is ignored here; hooks belong in [hooks]', "Move it.");
    else if (key !== "schema-dir" && key !== "gel-watch") check(["project", key], value, IN_PROJECT);
  }
  // A table's header that was forgotten leaves its keys in the table above, which is usually this one.
  for (const [key, value] of Object.entries(isTable(document.instance) ? document.instance : {})) {
    if (!isTable(value)) warnIfMisplaced(findings, ["instance", key]);
  }
}
