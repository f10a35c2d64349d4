import { basename, dirname, resolve } from "node:path";
import { pathInProject } from "@gel-watch/config";
import { realPath } from "@gel-watch/files";
import { UserError } from "@gel-watch/problems";
import { aliasesOf, explainPath, otherEffects } from "@gel-watch/setup";
import { counted, firstLine } from "@gel-watch/text";
import { isFolder } from "@gel-watch/watcher";
import type { Flags } from "../flags.ts";
import { projectOf, startFolder } from "../flags.ts";
import { painter, visible, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";

/** Says which rules a file triggers, and why it does not trigger the others. The file need not exist. */
export async function explain(flags: Flags, given: string): Promise<number> {
  const project = await projectOf(flags);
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
  const reasons = [...explainPath(project, path)];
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
    ...aliasesOf(project, path).map(
      (alias) => `  Through a symlink it is also ${visible(alias)}, which does trigger a rule.`,
    ),
    ...otherEffects(project, path).map((effect) => `  ${effect}`),
  ];
  writer.write(1, `${lines.join("\n")}\n`);
  return 0;
}
