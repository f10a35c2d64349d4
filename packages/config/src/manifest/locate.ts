import { attempt } from "@gel-watch/files";
import type { Problem } from "@gel-watch/problems";
import type { KeyPath, Side } from "./findings.ts";
import { allWritten } from "./written.ts";

/** Returns a function that finds where a key or its value stands, or else the nearest table around it. */
export function locator(text: string): (path: KeyPath, at: Side) => Pick<Problem, "line" | "excerpt"> {
  const lines = text.split("\n");
  // Should the two parsers ever disagree, a problem without its line is better than none.
  const all = attempt(() => allWritten(text)) ?? [];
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
