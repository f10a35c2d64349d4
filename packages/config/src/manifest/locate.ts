import { type AST, parseTOML } from "toml-eslint-parser";
import type { KeyPath, Problem, Side } from "../problem.ts";

type Spot = Record<Side, AST.SourceLocation>;
type Place = Pick<Problem, "line" | "excerpt">;

/** A key or a list's element, with those that are inside it. */
interface Node {
  spot?: Spot;
  children?: Map<string | number, Node>;
}

/** Returns a function that finds where a key or its value stands, or else the nearest table around it. */
export function locator(text: string): (path: KeyPath, at: Side) => Place {
  const top = mapSpots(text);
  const lines = text.split("\n");
  return (path, at) => {
    let node = top;
    let depth = 0;
    for (const key of path) {
      const child = node.children?.get(key);
      if (!child) break;
      node = child;
      depth++;
    }
    if (!node.spot) return {};
    const { start, end } = depth === path.length ? node.spot[at] : node.spot.key;
    const line = lines[start.line - 1] ?? "";
    const excerpt = { text: line, start: start.column, end: end.line === start.line ? end.column : line.length };
    return { line: start.line, excerpt };
  };
}

function mapSpots(text: string): Node {
  const top: Node = {};

  // A dotted key or a header also defines each table on its way. The first mention is the one to show.
  function note(table: Node, path: KeyPath, spot: Spot): Node {
    let node = table;
    for (const [index, key] of path.entries()) {
      node.children ??= new Map();
      const child = node.children.get(key) ?? { spot: index === path.length - 1 ? spot : { ...spot, value: spot.key } };
      node.children.set(key, child);
      node = child;
    }
    return node;
  }

  function visitPair(table: Node, { key, value }: AST.TOMLKeyValue): void {
    const names = key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
    visitValue(note(table, names, { key: key.loc, value: value.loc }), value);
  }

  function visitValue(node: Node, value: AST.TOMLContentNode): void {
    if (value.type === "TOMLInlineTable") for (const pair of value.body) visitPair(node, pair);
    if (value.type !== "TOMLArray") return;
    for (const [index, element] of value.elements.entries()) {
      visitValue(note(node, [index], { key: element.loc, value: element.loc }), element);
    }
  }

  try {
    for (const item of parseTOML(text, { tomlVersion: "1.1" }).body[0].body) {
      if (item.type === "TOMLKeyValue") visitPair(top, item);
      else {
        const table = note(top, item.resolvedKey, { key: item.key.loc, value: item.key.loc });
        for (const pair of item.body) visitPair(table, pair);
      }
    }
  } catch {
    // Should the two parsers ever disagree, a problem without its line is better than none.
  }
  return top;
}
