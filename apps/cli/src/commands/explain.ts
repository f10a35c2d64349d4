import { statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { loadProject, MANIFEST_NAMES, type Project, pathInProject, UserError } from "@gel-watch/config";
import { explainPath } from "@gel-watch/config/tooling";
import { ownFiles, realPath, ruleFiles } from "@gel-watch/engine";
import { counted, firstLine } from "@gel-watch/text";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { painter, visible, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";

/** Says which rules a file triggers, and why it does not trigger the others. The file need not exist. */
export async function explain(flags: Flags, given: string): Promise<number> {
  const project = await loadProject(startFolder(flags), overridesOf(flags));
  const absolute = resolve(startFolder(flags), given);
  // The folder may be reached through a symlink that is no part of the project, as /tmp is on macOS.
  const path =
    pathInProject(project.root, absolute) ??
    pathInProject(project.root, resolve(realPath(dirname(absolute)), basename(absolute)));
  if (path === undefined) {
    writer.write(1, `${visible(`${absolute} triggers no rule: it is outside the project, ${project.root}`)}\n`);
    return 0;
  }
  if (isFolder(absolute)) {
    throw new UserError({
      message: `${given} is a folder, and it is files that trigger rules`,
      remedy: "Name a file in it. It need not exist.",
    });
  }

  const paint = painter(wantsColour(1));
  const reasons = [...(await explainPath(project, path, ownFiles(project)))];
  const triggered = reasons.filter(([, reason]) => reason === undefined).map(([rule]) => rule);
  const lines = [
    `${paint("bold", visible(path))} triggers ${triggered.length > 0 ? counted(triggered.length, "rule") : "no rule"}`,
    ...triggered.map(
      ({ name, script }) =>
        `  ${paint("green", "✓")} ${visible(name)} ${paint("dim", `→ ${visible(firstLine(script))}`)}`,
    ),
    ...reasons.flatMap(([{ name }, reason]) =>
      reason ? `  ${paint("dim", "✗")} ${visible(name)}: ${visible(reason)}` : [],
    ),
    ...(await aliases(project, path)).map(
      (alias) => `  Through a symlink it is also ${visible(alias)}, which does trigger a rule.`,
    ),
    ...otherEffects(project, path),
  ];
  writer.write(1, `${lines.join("\n")}\n`);
  return 0;
}

/** The other names under which rules see the same file. */
async function aliases(project: Project, path: string): Promise<string[]> {
  const real = (name: string): string => realPath(resolve(project.root, name));
  const target = real(path);
  const others = (await ruleFiles(project, ...project.rules)).filter((other) => other !== path);
  return others.filter((other) => real(other) === target);
}

function otherEffects({ schemaDir, rules }: Project, path: string): string[] {
  if (MANIFEST_NAMES.includes(path)) return ["  Saving it reloads the rules."];
  if (path === "gel.local.toml") return ["  Under --sync, saving it applies it."];
  if (/(^|\/)[^./][^/]*\.(gel|esdl)$/.test(path) && (schemaDir === "." || path.startsWith(`${schemaDir}/`)))
    return ["  Under --migrate, saving it migrates the database."];
  return rules.length === 0 ? ["  The manifest has no rules. `gel-watch init` adds some."] : [];
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
