import type { Problem } from "@gel-watch/problems";
import { type AST, parseTOML } from "toml-eslint-parser";
import type { KeyPath, Side } from "./findings.ts";

type TomlNode = AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLContentNode;

/** A table, a list or a value that a manifest writes out. */
export interface Written {
  node: TomlNode;
  path: KeyPath;
  /** Its key or its header. An item of a list stands for itself. */
  key: AST.TOMLNode;
}

/** All that a manifest writes out, in order. smol-toml keeps no positions, so this takes a second parser. */
export function allWritten(text: string): Written[] {
  const all: Written[] = [];
  function visit(node: TomlNode, path: KeyPath, key: AST.TOMLNode): void {
    all.push({ node, path, key });
    if (node.type === "TOMLArray")
      for (const [index, item] of node.elements.entries()) visit(item, [...path, index], item);
    for (const item of "body" in node ? node.body : []) {
      const names = item.key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
      if (item.type === "TOMLTable") visit(item, item.resolvedKey, item.key);
      else visit(item.value, [...path, ...names], item.key);
    }
  }
  const [top] = parseTOML(text, { tomlVersion: "1.1" }).body;
  visit(top, [], top);
  return all;
}

/** Returns a function that finds where a key or its value stands, or else the nearest table around it. */
export function locator(text: string): (path: KeyPath, at: Side) => Pick<Problem, "line" | "excerpt"> {
  const lines = text.split("\n");
  let all: Written[] = [];
  try {
    all = allWritten(text);
  } catch {
    // Should the two parsers ever disagree, a problem without its line is better than none.
  }
  return (path, at) => {
    // A dotted key or a header also defines each table on its way. The first mention is the one to show.
    for (let depth = path.length; depth > 0; depth--) {
      const found = all.find((written) => path.every((part, index) => index >= depth || part === written.path[index]));
      if (!found) continue;
      const isValue =
        at === "value" && depth === path.length && found.path.length === depth && found.node.type !== "TOMLTable";
      const { start, end } = (isValue ? found.node : found.key).loc;
      const line = lines[start.line - 1] ?? "";
      return {
        line: start.line,
        excerpt: { text: line, start: start.column, end: end.line === start.line ? end.column : line.length },
      };
    }
    return {};
  };
}
