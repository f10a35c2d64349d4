import type { Check } from "@gel-watch/gel";
import { describeDiagnostic } from "@gel-watch/text";
import { fromHere } from "./paths.ts";
import { painter, visible, visibleLines, wantsColour } from "./terminal.ts";
import { writer } from "./writer.ts";

const MARKS = {
  ok: ["green", "✓"],
  warning: ["yellow", "!"],
  failed: ["red", "✗"],
  skipped: ["dim", "-"],
} as const;

/** A line for each check. Its errors begin their own lines, where editors look for them. */
export function printChecklist(items: Check[], root: string): void {
  const paint = painter(wantsColour(1));
  const width = Math.max(...items.map(({ name }) => name.length));
  const indent = " ".repeat(width + 4);
  for (const { name, state, message, diagnostics = [], remedy } of items) {
    const [style, mark] = MARKS[state];
    const lines = [
      `${paint(style, mark)} ${name.padEnd(width)}  ${visibleLines(message, indent)}`,
      ...diagnostics.map((each) => (each.file ? "" : indent) + visible(describeDiagnostic(fromHere(each, root)))),
      ...(remedy === undefined ? [] : [indent + visibleLines(remedy, indent)]),
    ];
    writer.write(1, `${lines.join("\n")}\n`);
  }
}
