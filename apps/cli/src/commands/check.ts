import type { Project } from "@gel-watch/config";
import type { Check } from "@gel-watch/gel";
import { checkSetup } from "@gel-watch/gel";
import { problemData, UserError } from "@gel-watch/problems";
import type { CheckResult, ListedRule } from "@gel-watch/setup";
import { checkWatchLimit, examine } from "@gel-watch/setup";
import { counted } from "@gel-watch/text";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { printChecklist } from "../output/checklist.ts";
import { printProblems } from "../output/problems.ts";
import { painter, visible, visibleLines, wantsColour } from "../output/terminal.ts";
import { printJson, writer } from "../output/writer.ts";
import { withContext } from "./one-shot.ts";

/** Validates the manifest, and lists its rules and hooks. Returns the exit status. */
export async function check(flags: Flags): Promise<number> {
  try {
    const project = await projectOf(flags);
    const findings = await examine(project);
    if (!flags.json) printText(project, findings);
    const setup = flags.database === true ? await goThroughSetup(flags, project) : undefined;
    if (typeof setup === "number") return setup;
    if (flags.json) printResult({ ...findings, setup });
    else if (setup) printChecklist(setup, project.root);
    return setup?.some(({ state }) => state === "failed") ? 2 : 0;
  } catch (error) {
    if (!(error instanceof UserError && flags.json)) throw error;
    printResult({ rules: [], hooks: {}, warnings: error.warnings, errors: error.problems });
    return 2;
  }
}

/** After a signal, the exit status stands in for the lines. */
function goThroughSetup({ directory }: Flags, project: Project): Promise<Check[] | number> {
  // The warnings are shown already, and nothing runs that a logfile should hear of.
  const quiet = { ...project, warnings: [], settings: { ...project.settings, logfile: undefined } };
  return withContext(
    { directory },
    async (context) => [...(await checkSetup(context)), checkWatchLimit(project)],
    quiet,
  );
}

function printResult({ rules, hooks, warnings, errors, setup }: CheckResult): void {
  printJson({ rules, hooks, warnings: warnings.map(problemData), errors: errors.map(problemData), setup });
}

function describeFiles({ name, files, matches }: ListedRule): string {
  const globs = files.join(", ");
  if (globs === "") return "(no globs)";
  return `${globs === name ? "" : `${globs}  `}(${counted(matches, "file")})`;
}

/** A line for the rule's place in the order, and one for a service. */
function describeRole({ files, after, service }: ListedRule): string[] {
  const lines = after ? [`after ${files.length === 0 ? "each success of " : ""}${after.join(", ")}`] : [];
  if (!service) return lines;
  const signs = [];
  if (service.readyPort !== undefined) signs.push(`port ${service.readyPort} is open`);
  if (service.readyPattern !== undefined) signs.push(`a line matches '${service.readyPattern}'`);
  return [...lines, `a service, ready ${signs.length > 0 ? `when ${signs.join(" or ")}` : "at once"}`];
}

function printText({ root, manifest }: Project, { rules, hooks, warnings }: CheckResult): void {
  const paint = painter(wantsColour(1));
  const script = (text: string): string => `    ${paint("dim", "$")} ${visibleLines(text.trim(), "      ")}`;
  const lines: string[] = [];
  if (rules.length > 0) lines.push(paint("bold", "Rules"));
  for (const rule of rules) {
    lines.push(`  ${paint("cyan", visible(rule.name))}  ${paint("dim", visible(describeFiles(rule)))}`);
    for (const note of describeRole(rule)) lines.push(`    ${paint("dim", visible(note))}`);
    lines.push(script(rule.script));
  }
  const scripts = Object.entries(hooks);
  if (scripts.length > 0) lines.push(paint("bold", "Hooks"));
  for (const [name, text] of scripts) lines.push(`  ${paint("magenta", name)}`, script(text));
  if (lines.length > 0) writer.write(1, `${lines.join("\n")}\n\n`);

  printProblems("warning", warnings);
  const tally = [counted(rules.length, "rule"), counted(scripts.length, "hook")];
  if (warnings.length > 0) tally.push(counted(warnings.length, "warning"));
  const verdict = `${visible(`${root}/${manifest}`)} is valid: ${tally.join(", ")}`;
  writer.write(1, `${warnings.length > 0 ? "\n" : ""}${paint("green", "✓")} ${verdict}\n`);
}
