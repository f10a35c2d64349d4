import type { KeyPath, Table, Written } from "@gel-watch/config";
import { allWritten, isTable, parseToml } from "@gel-watch/config";
import { attempt } from "@gel-watch/files";
import { UserError } from "@gel-watch/problems";

export type Value = string | string[] | number | boolean | { [key: string]: Value };

/** Puts a value at a place, instead of any that is there. With `appends`, the place is a list, and the value goes at its end. */
export interface ManifestChange {
  at: KeyPath;
  value: Value;
  appends?: true;
}

/** Makes these changes to a manifest's text, and leaves the rest of it, comments included, as it is. Throws a `UserError` if it cannot. */
export function changeManifest(original: string, file: string, changes: ManifestChange[]): string {
  const expected = parseToml(original, file);
  let text = original;
  for (const change of changes) {
    const { at, value, appends } = change;
    const [table, key] = [tableHolding(expected, at), String(at.at(-1))];
    table[key] = appends ? [table[key] ?? [], value].flat() : value;
    // A table at the end reads best, but TOML lets no table be opened twice.
    const candidates = [append(withoutEmptyList(text, change), asTable(change)), inPlace(text, change)];
    const fitting = candidates.find((candidate) => attempt(() => Bun.deepEquals(parseToml(candidate, file), expected)));
    if (fitting === undefined) {
      const message = "this manifest is laid out in a way that cannot be added to safely";
      throw new UserError({ file, message, remedy: `Add this by hand:\n${changes.map(asTable).join("\n")}` });
    }
    text = fitting;
  }
  return text;
}

/** A value as TOML. A regular expression reads best in single quotes, which need no escapes. */
export function spell(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(spell).join(", ")}]`;
  if (typeof value === "object") return `{ ${pairs(value).join(", ")} }`;
  return /^[^'\p{Cc}]*\\[^'\p{Cc}]*$/u.test(`${value}`) ? `'${value}'` : JSON.stringify(value);
}

function pairs(table: Record<string, Value>): string[] {
  return Object.entries(table).map(([key, value]) => `${key} = ${spell(value)}`);
}

function asTable({ at, value, appends }: ManifestChange): string {
  if (!isTable(value)) return `[${at.slice(0, -1).join(".")}]\n${at.at(-1)} = ${spell(value)}`;
  return [appends ? `[[${at.join(".")}]]` : `[${at.join(".")}]`, ...pairs(value)].join("\n");
}

function inPlace(text: string, { at, value, appends }: ManifestChange): string {
  const { node, path } = innermost(text, at);
  const insert = (offset: number, added: string): string => text.slice(0, offset) + added + text.slice(offset);
  const afterItem = (last: { range: [number, number] } | undefined, item: string): string =>
    last ? insert(last.range[1], `, ${item}`) : insert(node.range[0] + 1, item);
  if (appends && node.type === "TOMLArray") return afterItem(node.elements.at(-1), spell(value));
  if (path.length === at.length || !("body" in node))
    return text.slice(0, node.range[0]) + spell(value) + text.slice(node.range[1]);
  const pair = `${at.slice(path.length).join(".")} = ${spell(value)}`;
  const last = node.body.findLast(({ type }) => type === "TOMLKeyValue");
  if (node.type === "TOMLInlineTable") return afterItem(last, pair);
  return insert(`${text}\n`.indexOf("\n", (last ?? node).range[1]), `\n${pair}`);
}

/** TOML lets no table be added to `watch = []`, so that line goes, but not the comments in it. */
function withoutEmptyList(text: string, { at }: ManifestChange): string {
  const { node } = innermost(text, at);
  if (node.type !== "TOMLArray" || node.elements.length > 0) return text;
  const [start, stop] = node.parent.range;
  const comments = text.slice(start, stop).match(/#.*\n/g) ?? [];
  return text.slice(0, start) + comments.join("") + text.slice(stop).replace(start === 0 ? /^\s*/ : /^[ \t]*\n?/, "");
}

function append(text: string, added: string): string {
  return `${text.replace(/\n*$/, "")}${text.trim() ? "\n\n" : ""}${added}\n`;
}

/** The table that holds the last key of a path. Tables that are missing are made. */
function tableHolding(table: Table, [key = "", ...rest]: KeyPath): Table {
  if (rest.length === 0) return table;
  table[key] ??= {};
  // A value in the way is left alone, and no text will then read as it should.
  return tableHolding(Object(table[key]), rest);
}

/** The deepest table, list or value on a path that is written out. */
function innermost(text: string, path: KeyPath): Written {
  return allWritten(text)
    .filter((written) => written.path.every((part, at) => part === path[at]))
    .reduce((deepest, other) => (other.path.length > deepest.path.length ? other : deepest));
}
