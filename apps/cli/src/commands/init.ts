import { isCurrent, loadProject, readProject, UserError } from "@gel-watch/config";
import { changeManifest } from "@gel-watch/config/tooling";
import { projectWarnings } from "../check/warnings.ts";
import { type Flags, startFolder } from "../flags.ts";
import { Conversation } from "../init/conversation.ts";
import { ownCommand } from "../init/own-command.ts";
import { type Plan, planChanges } from "../init/plan.ts";
import { saveManifest } from "../init/save.ts";
import { showDiff } from "../init/show-diff.ts";
import { printProblems } from "../output/problems.ts";
import { painter, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { ScriptBook } from "../survey/scripts/script-book.ts";
import { quoteWord } from "../survey/shell.ts";
import { Survey } from "../survey/survey.ts";

/** Brings the manifest in line with how the project generates its code, and shows the change. Returns the exit status. */
export async function init(flags: Flags): Promise<number> {
  const project = await loadProject(startFolder(flags));
  const { root, manifest, text, warnings, refusedByGel } = project;
  if (refusedByGel.length > 0) throw new UserError(refusedByGel, { warnings });
  printProblems("warning", warnings);
  using conversation = new Conversation(!flags.nonInteractive);
  const survey = await Survey.of(project);
  const plan = await planChanges(survey, new ScriptBook(survey), conversation, flags.chain === true);
  if (plan.draft.isEmpty) {
    conversation.say("There is nothing to add.");
    printProblems("warning", await projectWarnings(project));
    return 0;
  }

  const edited = changeManifest(text, manifest, plan.draft);
  if (!flags.dryRun) {
    if (!isCurrent(project)) {
      throw new UserError({
        file: manifest,
        message: "the file was edited meanwhile, and is left as it is",
        remedy: "Run `gel-watch init` again.",
      });
    }
    saveManifest(root, edited);
  }
  const diff = showDiff(text, edited, plan.draft.reasons, painter(wantsColour(1)));
  writer.write(1, `\n${flags.dryRun ? "Would change" : "Changed"} ${manifest}:\n\n${diff.join("\n")}\n\n`);
  if (!flags.dryRun) printProblems("warning", await projectWarnings(await readProject(root)));
  for (const command of plan.install) conversation.say(`The generator is not installed yet: run \`${command}\`.`);
  for (const line of flags.dryRun ? ["Nothing was written."] : nextSteps(flags, plan)) conversation.say(line);
  return 0;
}

function nextSteps({ directory }: Flags, { draft }: Plan): string[] {
  const command = directory === undefined ? ownCommand() : `${ownCommand()} -C ${quoteWord(directory)}`;
  const steps = [
    [`${command} check --database`, "goes through the set-up"],
    [`${command} --migrate`, "applies the schema, and watches"],
    [draft.hook ? `${command} hook ${draft.hook.name}` : `${command} run`, "generates once, if it is applied already"],
  ];
  const width = Math.max(...steps.map(([step = ""]) => step.length));
  return ["Next:", ...steps.map(([step = "", effect]) => `  ${step.padEnd(width)}  ${effect}`)];
}
