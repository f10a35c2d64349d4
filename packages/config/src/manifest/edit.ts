import { type AST, parseTOML } from "toml-eslint-parser";
import { type KeyPath, UserError } from "../problem.ts";
import type { HookName } from "../project.ts";
import { isTable, parseToml, type Table } from "./syntax.ts";

export type NewRule = Record<string, string | string[] | number | boolean>;

/** One glob of a rule, and the globs that take its place. It may be the first of them. */
export interface GlobChange {
  at: KeyPath;
  globs: string[];
}

export interface Changes {
  rules: NewRule[];
  globs: GlobChange[];
  /** It takes the place of one that is there. */
  hook?: { name: HookName; script: string };
}

type Container = AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLInlineTable;

const value = (item: NewRule[string]): string =>
  Array.isArray(item) ? `[${item.map(value).join(", ")}]` : JSON.stringify(item);
export const tomlPair = (key: string, item: NewRule[string]): string => `${key} = ${value(item)}`;
const pairs = (table: NewRule): string[] => Object.entries(table).map(([key, item]) => tomlPair(key, item));
const keyOf = ({ key }: AST.TOMLKeyValue): string[] =>
  key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
const pairsIn = (container: Container): AST.TOMLKeyValue[] =>
  container.body.flatMap((item) => (item.type === "TOMLKeyValue" ? item : []));
const append = (text: string, block: string): string =>
  `${text.replace(/\n*$/, "")}${text.trim() ? "\n\n" : ""}${block}\n`;
const insert = (text: string, at: number, added: string): string => text.slice(0, at) + added + text.slice(at);

/** The additions as they would stand in a manifest of their own. */
function additionsAsToml({ rules, hook }: Omit<Changes, "globs">): string {
  const hooks = hook ? [`[hooks]\n${hook.name} = ${value(hook.script)}`] : [];
  return [...hooks, ...rules.map((rule) => ["[[watch]]", ...pairs(rule)].join("\n"))].join("\n\n");
}

/** Whether the manifest has this hook's key, in any spelling and even with no script. */
export function hasHook(text: string, name: HookName): boolean {
  const names = (table: unknown): string[] =>
    isTable(table)
      ? Object.entries(table).flatMap(([key, item]) =>
          isTable(item) ? names(item).map((rest) => `${key}.${rest}`) : key,
        )
      : [];
  return names(parseToml(text, "").hooks).includes(name);
}

/** Changes a manifest's text and leaves the rest of it, comments included, as it is. Throws a `UserError` if it cannot. */
export function changeManifest(text: string, file: string, changes: Changes): string {
  const { rules, globs, hook } = changes;
  const expected = parseToml(text, file);
  let edited = text;
  // From the last to the first, so that no change moves a glob that is still to be changed.
  for (const change of globs.toReversed()) {
    const [, rule, , index] = change.at;
    (expected.watch as { files: string[] }[])[Number(rule)]?.files.splice(Number(index), 1, ...change.globs);
    const spell = (old: AST.TOMLValue, written: string): string =>
      change.globs.map((glob) => (glob === old.value ? written : value(glob))).join(", ");
    edited = replaceValue(edited, change.at, spell) ?? edited;
  }
  if (!("instance" in expected || "edgedb" in expected)) {
    // The gel CLI refuses a manifest without one.
    expected.instance = {};
    edited = append(edited, "[instance]");
  }
  if (hook) {
    const path = ["hooks", ...hook.name.split(".")];
    put(expected, path, hook.script);
    edited = replaceValue(edited, path, () => value(hook.script)) ?? addKey(edited, path, value(hook.script));
  }
  for (const rule of rules) {
    const before = expected.watch as unknown[] | undefined;
    expected.watch = [...(before ?? []), rule];
    if (readsAs(edited, { ...expected, watch: before })) edited = addRule(edited, rule);
  }
  if (readsAs(edited, expected)) return edited;
  const remedy = `Add this by hand:\n${additionsAsToml(changes)}`;
  throw new UserError({ file, message: "this manifest is laid out in a way that cannot be added to safely", remedy });
}

function put(table: Table, [key = "", ...rest]: string[], item: string): void {
  table[key] = rest.length === 0 ? item : (table[key] ?? {});
  const inner = table[key];
  if (isTable(inner)) put(inner, rest, item);
}

function readsAs(text: string, expected: Table): boolean {
  try {
    return Bun.deepEquals(parseToml(text, ""), expected);
  } catch {
    return false;
  }
}

function parse(text: string): AST.TOMLProgram {
  return parseTOML(text, { tomlVersion: "1.1" });
}

/** Puts the key into the innermost table on its way that is written out, since TOML lets no table be opened twice. */
function addKey(text: string, path: string[], item: string): string {
  const [top] = parse(text).body;
  const leads = (key: (string | number)[]): boolean =>
    key.length < path.length && key.every((part, at) => part === path[at]);
  let [container, depth]: [Container, number] = [top, 0];
  for (const table of top.body) {
    if (table.type === "TOMLTable" && leads(table.resolvedKey) && table.resolvedKey.length > depth)
      [container, depth] = [table, table.resolvedKey.length];
  }
  for (;;) {
    const inner: AST.TOMLKeyValue | undefined = pairsIn(container).find((pair) =>
      leads([...path.slice(0, depth), ...keyOf(pair)]),
    );
    if (inner?.value.type !== "TOMLInlineTable") break;
    [container, depth] = [inner.value, depth + keyOf(inner).length];
  }
  const line = `${path.slice(depth).join(".")} = ${item}`;
  const last = pairsIn(container).at(-1);
  if (container.type === "TOMLInlineTable")
    return insert(text, last?.range[1] ?? container.range[0] + 1, `${last ? "," : ""} ${line}`);
  if (depth === 0 && !pairsIn(top).some((pair) => keyOf(pair)[0] === path[0])) {
    return append(text, `[${path[0]}]\n${path.slice(1).join(".")} = ${item}`);
  }
  return insert(text, `${text}\n`.indexOf("\n", (last ?? container).range[1]), `\n${line}`);
}

/** Puts other text in place of the plain value at this path, if there is one. */
function replaceValue(
  text: string,
  path: KeyPath,
  spell: (old: AST.TOMLValue, written: string) => string,
): string | undefined {
  const isOnTheWay = (way: KeyPath): boolean => way.every((part, at) => part === path[at]);
  function find(node: Container | AST.TOMLKeyValue | AST.TOMLContentNode, way: KeyPath): AST.TOMLValue[] {
    if (node.type === "TOMLKeyValue") return find(node.value, [...way, ...keyOf(node)]);
    const here = node.type === "TOMLTable" ? node.resolvedKey : way;
    if (!isOnTheWay(here)) return [];
    if (node.type === "TOMLValue") return here.length === path.length ? [node] : [];
    if (node.type === "TOMLArray") return node.elements.flatMap((item, index) => find(item, [...here, index]));
    return node.body.flatMap((item) => find(item, here));
  }
  const [old] = find(parse(text).body[0], []);
  return old && text.slice(0, old.range[0]) + spell(old, text.slice(...old.range)) + text.slice(old.range[1]);
}

function addRule(text: string, rule: NewRule): string {
  const program = parse(text);
  const inline = pairsIn(program.body[0]).find((pair) => keyOf(pair).join() === "watch");
  const block = additionsAsToml({ rules: [rule] });
  if (inline?.value.type !== "TOMLArray") return append(text, block);
  const last = inline.value.elements.at(-1);
  if (last) return insert(text, last.range[1], `, { ${pairs(rule).join(", ")} }`);

  // TOML lets nothing be added to `watch = []`, so that line goes, but not the comments in it.
  const [start, end] = inline.range;
  const comments = program.comments
    .filter(({ range }) => range[0] > start && range[0] < end)
    .map((comment) => `#${comment.value}\n`);
  const after = text.slice(end).replace(start === 0 ? /^\s*/ : /^[ \t]*\n?/, "");
  return append(text.slice(0, start) + comments.join("") + after, block);
}
