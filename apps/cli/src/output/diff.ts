import type { LineReason } from "@gel-watch/setup";
import { structuredPatch } from "diff";
import type { Paint } from "./terminal.ts";
import { visible } from "./terminal.ts";

/** The lines that an edit makes of its own accord. */
const LAYOUT_REASONS: LineReason[] = [
  { text: "+[instance]", why: "the gel CLI refuses a manifest without this table" },
  { text: "-watch = [", why: "TOML lets no rule be added to an empty list" },
];

/** The change from one text to another, with two lines around each part, and the reasons below the lines they are for. */
export function showDiff(before: string, after: string, reasons: LineReason[], paint: Paint): string[] {
  const whole = (text: string): string => text.replace(/(?<=[^\n])$/, "\n");
  const { hunks } = structuredPatch("", "", whole(before), whole(after), "", "", { context: 2 });
  const unused = new Set(reasons);

  function reasonsFor(line: string): LineReason[] {
    const fitting = line.startsWith("+") ? [...unused].filter(({ text }) => line.includes(text)) : [];
    // Two rules can have a line in common. Each has its turn, in order.
    const own = fitting.filter(({ text }, at) => fitting.findIndex((other) => other.text === text) === at);
    const exact = own.filter(({ text }) => line === `+${text}`);
    const shown = exact.length > 0 ? exact : own;
    for (const reason of shown) unused.delete(reason);
    return [...LAYOUT_REASONS.filter(({ text }) => line.startsWith(text)), ...shown];
  }

  return hunks.flatMap(({ lines }, index) => [
    ...(index > 0 ? [paint("dim", "    …")] : []),
    ...lines.flatMap((line) => {
      const text = `  ${line[0]} ${visible(line.slice(1))}`.trimEnd();
      const style = line.startsWith("+") ? "green" : line.startsWith("-") ? "red" : "dim";
      const whys = new Set(reasonsFor(line).map(({ why }) => why));
      return [paint(style, text), ...[...whys].map((why) => paint("dim", `      └ ${visible(why)}`))];
    }),
  ]);
}
