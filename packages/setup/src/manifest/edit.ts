import type { KeyPath, Table, Written } from "@gel-watch/config";
import { allWritten, parseToml } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import { parseTOML } from "toml-eslint-parser";

export type NewRule = Record<string, string | string[] | number | boolean>;

/** One glob of a rule, and the globs that take its place. It may be the first of them. */
export interface GlobChange {
  at: KeyPath;
  globs: string[];
}

export interface ManifestChanges {
  rules: NewRule[];
  globs: GlobChange[];
  /** Each takes the place of one that is there. */
  keys: { at: KeyPath; value: NewRule[string] }[];
}

/** A regular expression reads best in single quotes, which need no escapes. */
const spell = (item: NewRule[string]): string =>
  Array.isArray(item)
    ? `[${item.map(spell).join(", ")}]`
    : /^[^'\p{Cc}]*\\[^'\p{Cc}]*$/u.test(`${item}`)
      ? `'${item}'`
      : JSON.stringify(item);
export const tomlPair = (key: string, item: NewRule[string]): string => `${key} = ${spell(item)}`;
const pairs = (table: NewRule): string[] => Object.entries(table).map(([key, item]) => tomlPair(key, item));
const block = (rule: NewRule): string => ["[[watch]]", ...pairs(rule)].join("\n");
const append = (text: string, added: string): string =>
  `${text.replace(/\n*$/, "")}${text.trim() ? "\n\n" : ""}${added}\n`;
const splice = (text: string, [start, end]: [number, number], added: string): string =>
  text.slice(0, start) + added + text.slice(end);

/** ManifestChanges a manifest's text and leaves the rest of it, comments included, as it is. Throws a `UserError` if it cannot. */
export function changeManifest(original: string, file: string, { rules, globs, keys }: ManifestChanges): string {
  const expected = parseToml(original, file);
  let text = original;
  /** Takes the first of these texts that reads as it should. */
  const choose = (...candidates: string[]): void => {
    const fitting = candidates.find((candidate) => readsAs(candidate, expected));
    const byHand = [...keys.map(({ at, value }) => tomlPair(at.join("."), value)), ...rules.map(block)].join("\n");
    const message = "this manifest is laid out in a way that cannot be added to safely";
    if (fitting === undefined) throw new UserError({ file, message, remedy: `Add this by hand:\n${byHand}` });
    text = fitting;
  };
  // From the last to the first, so that no change moves a glob that is still to be changed.
  for (const { at, globs: sources } of globs.toReversed()) {
    const [old] = (tableHolding(expected, at) as unknown as string[]).splice(Number(at.at(-1)), 1, ...sources);
    const { range } = innermost(text, at).node;
    choose(splice(text, range, sources.map((glob) => (glob === old ? text.slice(...range) : spell(glob))).join(", ")));
  }
  if (!("instance" in expected || "edgedb" in expected)) {
    // The gel CLI refuses a manifest without one.
    expected.instance = {};
    choose(append(text, "[instance]"));
  }
  for (const { at, value } of keys) {
    tableHolding(expected, at)[String(at.at(-1))] = value;
    choose(...waysToSet(text, at, spell(value)));
  }
  for (const rule of rules) {
    expected.watch = [expected.watch ?? [], rule].flat();
    choose(withRule(text, rule));
  }
  return text;
}

/** The table that holds the last key of a path. Tables that are missing are made. */
function tableHolding(table: Table, [key = "", ...rest]: KeyPath): Table {
  if (rest.length === 0) return table;
  table[key] ??= {};
  // A value in the way is left alone, and no text will then read as it should.
  return tableHolding(Object(table[key]), rest);
}

function readsAs(text: string, expected: Table): boolean {
  try {
    return Bun.deepEquals(parseToml(text, ""), expected);
  } catch {
    return false;
  }
}

/** The deepest table, list or value on a path that is written out. */
function innermost(text: string, path: KeyPath): Written {
  const onTheWay = allWritten(parseTOML(text, { tomlVersion: "1.1" })).filter((written) =>
    written.path.every((part, at) => part === path[at]),
  );
  return onTheWay.reduce((deepest, other) => (other.path.length > deepest.path.length ? other : deepest));
}

/** A table of its own reads best, but TOML lets no table be opened twice. */
function waysToSet(text: string, path: KeyPath, value: string): string[] {
  const { node, path: written } = innermost(text, path);
  const depth = written.length;
  if (depth === path.length || !("body" in node)) return [splice(text, node.range, value)];
  const line = `${path.slice(depth).join(".")} = ${value}`;
  const last = node.body.findLast(({ type }) => type === "TOMLKeyValue");
  const isInline = node.type === "TOMLInlineTable";
  const at = isInline ? (last?.range[1] ?? node.range[0] + 1) : `${text}\n`.indexOf("\n", (last ?? node).range[1]);
  const inside = splice(text, [at, at], isInline ? `${last ? "," : ""} ${line}` : `\n${line}`);
  return [append(text, `[${path.slice(0, -1).join(".")}]\n${path.at(-1)} = ${value}`), inside];
}

function withRule(text: string, rule: NewRule): string {
  const { node } = innermost(text, ["watch"]);
  if (node.type !== "TOMLArray") return append(text, block(rule));
  const end = node.elements.at(-1)?.range[1];
  if (end !== undefined) return splice(text, [end, end], `, { ${pairs(rule).join(", ")} }`);
  // TOML lets nothing be added to `watch = []`, so that line goes, but not the comments in it.
  const [start, stop] = node.parent.range;
  const comments = text.slice(start, stop).match(/#.*\n/g) ?? [];
  const after = text.slice(stop).replace(start === 0 ? /^\s*/ : /^[ \t]*\n?/, "");
  return append(text.slice(0, start) + comments.join("") + after, block(rule));
}
