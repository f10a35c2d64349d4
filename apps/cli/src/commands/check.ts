import {
  compileGlob,
  type Glob,
  loadProject,
  type Problem,
  type Project,
  problemData,
  type Target,
  UserError,
} from "@gel-watch/config";
import { warnOfIdleGlobs } from "@gel-watch/config/tooling";
import { countMatches, ruleFiles } from "@gel-watch/engine";
import { counted } from "@gel-watch/text";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { printProblems } from "../output/problems.ts";
import { painter, visible, visibleLines, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";

interface Findings {
  rules: { name: string; files: string[]; script: string; matches: number }[];
  hooks: Project["hooks"];
  warnings: Problem[];
  errors: Problem[];
}

/** Validates the manifest, and lists its rules and hooks. Returns the exit status. */
export async function check(flags: Flags): Promise<number> {
  try {
    const project = await loadProject(startFolder(flags), overridesOf(flags));
    const findings = await examine(project);
    if (flags.json) printJson(findings);
    else printText(project, findings);
    return 0;
  } catch (error) {
    if (!(error instanceof UserError && flags.json)) throw error;
    printJson({ rules: [], hooks: {}, warnings: error.warnings, errors: error.problems });
    return 2;
  }
}

async function examine(project: Project): Promise<Findings> {
  const singles = project.rules.flatMap((rule) =>
    rule.globs.filter(({ exclude }) => !exclude).map((glob) => ({ globs: [glob] })),
  );
  const matches = await countMatches<Target>(project, [...project.rules, ...singles]);
  const rules = project.rules.map((rule) => {
    const { name, files, script } = rule;
    return { name, files, script, matches: matches.get(rule) ?? 0 };
  });
  const idle = await idleGlobs(
    project,
    singles.flatMap((single) => (matches.has(single) ? [] : single.globs)),
  );
  return { rules, hooks: project.hooks, warnings: [...project.warnings, ...project.refusedByGel, ...idle], errors: [] };
}

/** A manifest in a folder by itself has nothing to match, and that says nothing about its globs. */
async function idleGlobs(project: Project, globs: Glob[]): Promise<Problem[]> {
  if (globs.length === 0) return [];
  const all = await ruleFiles(project, { globs: [compileGlob("**", { roots: [] })] });
  const others = all.filter((path) => path !== project.manifest);
  return others.length === 0 ? [] : warnOfIdleGlobs(project, globs, others);
}

function printJson({ rules, hooks, warnings, errors }: Findings): void {
  writer.write(
    1,
    `${JSON.stringify({ rules, hooks, warnings: warnings.map(problemData), errors: errors.map(problemData) })}\n`,
  );
}

function printText({ root, manifest }: Project, { rules, hooks, warnings }: Findings): void {
  const paint = painter(wantsColour(1));
  const script = (text: string): string => `    ${paint("dim", "$")} ${visibleLines(text.trim(), "      ")}`;
  const lines: string[] = [];
  if (rules.length > 0) lines.push(paint("bold", "Rules"));
  for (const rule of rules) {
    const globs = rule.files.join(", ");
    const detail = `${globs === rule.name || globs === "" ? "" : `${globs}  `}(${counted(rule.matches, "file")})`;
    lines.push(`  ${paint("cyan", visible(rule.name))}  ${paint("dim", visible(detail))}`, script(rule.script));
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
