import type { Problem } from "@gel-watch/problems";
import { summarise } from "@gel-watch/problems";
import type { Paint } from "./terminal.ts";
import { painter, visible, visibleLines, wantsColour } from "./terminal.ts";
import { writer } from "./writer.ts";

const WIDEST_EXCERPT = 100;

type Level = "error" | "warning";

function formatProblem(level: Level, problem: Problem, paint: Paint): string {
  const colour = level === "error" ? "red" : "yellow";
  const lines = [`${paint(colour, `${level}:`)} ${paint("bold", visible(summarise(problem)))}`];
  if (problem.excerpt) {
    const { text, start, end } = problem.excerpt;
    const from = end <= WIDEST_EXCERPT ? 0 : Math.max(0, start - 20);
    const to = from + WIDEST_EXCERPT;
    const shown = (a: number, b: number): string => visible(text.slice(a, Math.min(b, to)).replaceAll("\t", " "));
    const lead = (from > 0 ? "…" : "") + shown(from, start);
    const number = String(problem.line);
    const carets = "^".repeat(Math.max(1, Bun.stringWidth(shown(start, end))));
    lines.push(
      `  ${paint("dim", `${number} │`)} ${lead}${shown(start, to)}${text.length > to ? "…" : ""}`,
      `  ${paint("dim", `${" ".repeat(number.length)} │`)} ${" ".repeat(Bun.stringWidth(lead))}${paint(colour, carets)}`,
    );
  }
  if (problem.remedy) lines.push(`  ${visibleLines(problem.remedy, "    ")}`);
  return `${lines.join("\n")}\n`;
}

export function printProblems(level: Level, problems: Problem[]): void {
  if (problems.length === 0) return;
  const paint = painter(wantsColour(2));
  writer.write(2, problems.map((problem) => formatProblem(level, problem, paint)).join("\n"));
}
