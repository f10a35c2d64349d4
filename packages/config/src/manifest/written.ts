import { type AST, parseTOML } from "toml-eslint-parser";
import type { KeyPath } from "./findings.ts";

type TomlNode = AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLContentNode;

/** A table, a list or a value that a manifest writes out. */
export interface Written {
  node: TomlNode;
  path: KeyPath;
  /** Its key or its header. An item of a list stands for itself. */
  key: AST.TOMLNode;
}

/** All that a manifest writes out, in order. smol-toml keeps no positions, so this uses a second parser. */
export function allWritten(text: string): Written[] {
  const [top] = parseTOML(text, { tomlVersion: "1.1" }).body;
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
  visit(top, [], top);
  return all;
}
