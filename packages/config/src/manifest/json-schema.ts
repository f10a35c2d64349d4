import * as z from "zod/mini";
import { HOOK_NAMES } from "../project.ts";
import type { Field, Fields } from "./schema.ts";
import { RULE_FIELDS, SCHEMA_DIR, SCRIPT, SETTING_FIELDS } from "./schema.ts";

type Shape = Record<string, z.ZodMiniType>;

const described = ({ schema, description }: Field): z.ZodMiniType => schema.check(z.describe(description));
const optional = (shape: Shape): Shape =>
  Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, z.optional(schema)]));
const shapeOf = (fields: Fields): Shape =>
  optional(Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, described(field)])));

/** Dotted names as the tables that TOML makes of them. */
function hookTables(names: readonly string[]): z.ZodMiniType {
  const groups = Map.groupBy(names, (name) => name.split(".")[0] ?? "");
  const inner = (key: string, group: string[]): z.ZodMiniType =>
    group.includes(key) ? described(SCRIPT) : hookTables(group.map((name) => name.slice(key.length + 1)));
  return z.strictObject(optional(Object.fromEntries([...groups].map(([key, group]) => [key, inner(key, group)]))));
}

/** The manifest's JSON Schema, for editors. It is made from the fields that the reader checks, and leaves Gel's own tables open. */
export function manifestJsonSchema(): object {
  const scripts = z.record(z.string(), described(SCRIPT));
  const rule = z.strictObject({ ...shapeOf(RULE_FIELDS), script: described(SCRIPT) });
  const draft = z.strictObject({ ...shapeOf(SETTING_FIELDS), ...optional({ files: scripts, "gel-config": scripts }) });
  const project = z.looseObject(
    optional({ "schema-dir": described(SCHEMA_DIR), "gel-watch": z.strictObject(shapeOf(SETTING_FIELDS)) }),
  );
  const manifest = z.looseObject(
    optional({ hooks: hookTables(HOOK_NAMES), watch: z.union([z.array(rule), draft]), project }),
  );
  return { title: "gel.toml, as gel-watch reads it", ...z.toJSONSchema(manifest, { io: "input", target: "draft-7" }) };
}
