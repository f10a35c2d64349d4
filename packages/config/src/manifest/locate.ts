import { type AST, parseTOML } from "toml-eslint-parser";
import type { KeyPath, Problem, Side } from "../problem.ts";

type Spot = Record<Side, AST.SourceLocation>;
type Place = Pick<Problem, "line" | "excerpt">;

/** Returns a function that finds where a key or its value stands, or else the nearest table around it. */
export function locator(text: string): (path: KeyPath, at: Side) => Place {
  const spots = mapSpots(text);
  const lines = text.split("\n");
  return (path, at) => {
    for (let length = path.length; length > 0; length--) {
      const spot = spots.get(JSON.stringify(path.slice(0, length)));
      if (!spot) continue;
      const { start, end } = length === path.length ? spot[at] : spot.key;
      const line = lines[start.line - 1] ?? "";
      const excerpt = { text: line, start: start.column, end: end.line === start.line ? end.column : line.length };
      return { line: start.line, excerpt };
    }
    return {};
  };
}

function mapSpots(text: string): Map<string, Spot> {
  const spots = new Map<string, Spot>();

  // A dotted key or a header also defines each table on its way. The first mention is the one to show.
  function note(path: KeyPath, spot: Spot): void {
    for (let length = path.length; length > 0; length--) {
      const id = JSON.stringify(path.slice(0, length));
      if (spots.has(id)) return;
      spots.set(id, length === path.length ? spot : { key: spot.key, value: spot.key });
    }
  }

  function visitPair(table: KeyPath, { key, value }: AST.TOMLKeyValue): void {
    const names = key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
    visitValue([...table, ...names], key.loc, value);
  }

  function visitValue(path: KeyPath, key: AST.SourceLocation, value: AST.TOMLContentNode): void {
    note(path, { key, value: value.loc });
    if (value.type === "TOMLInlineTable") for (const pair of value.body) visitPair(path, pair);
    if (value.type !== "TOMLArray") return;
    for (const [index, element] of value.elements.entries()) visitValue([...path, index], element.loc, element);
  }

  try {
    for (const item of parseTOML(text, { tomlVersion: "1.1" }).body[0].body) {
      if (item.type === "TOMLKeyValue") visitPair([], item);
      else {
        note(item.resolvedKey, { key: item.key.loc, value: item.key.loc });
        for (const pair of item.body) visitPair(item.resolvedKey, pair);
      }
    }
  } catch {
    // Should the two parsers ever disagree, a problem without its line is better than none.
  }
  return spots;
}
