import { loadProject, UserError } from "@gel-watch/config";
import { additionsAsToml, addToManifest } from "@gel-watch/config/tooling";
import { type Flags, startFolder } from "../flags.ts";
import { planAdditions } from "../init/plan.ts";
import { saveManifest } from "../init/save.ts";
import { printProblems } from "../output/problems.ts";
import { painter, visible, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";

/** Adds fitting rules and a hook to the manifest, and shows them. Returns the exit status. */
export async function init(flags: Flags): Promise<number> {
  const project = await loadProject(startFolder(flags));
  const { manifest, text, warnings, refusedByGel } = project;
  if (refusedByGel.length > 0) throw new UserError(refusedByGel, { warnings });
  printProblems("warning", warnings);
  const plan = await planAdditions(project);
  const say = (...lines: string[]): void => writer.write(1, `${lines.join("\n")}\n`);
  const notes = plan.notes.map(visible);
  if (plan.rules.length === 0 && !plan.hook) {
    say(...notes, "There is nothing to add.");
    return 0;
  }

  const edited = addToManifest(text, manifest, plan);
  if (!flags.dryRun) saveManifest(project.root, edited);
  const paint = painter(wantsColour(1));
  const added = additionsAsToml(plan)
    .split("\n")
    .map((line) => paint("green", `  + ${visible(line)}`.trimEnd()));
  say(...notes, `${flags.dryRun ? "Would add" : "Added"} to ${manifest}:`, "", ...added, "");
  for (const command of plan.install) say(`The generator is not installed yet: run \`${command}\`.`);
  if (flags.dryRun) say("Nothing was written.");
  else
    say(
      `Next: \`gel-watch --migrate\` migrates on each save of the schema${plan.rules.length > 0 ? ", and `gel-watch` only runs the rules" : ""}.`,
    );
  return 0;
}
