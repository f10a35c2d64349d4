import { createInterface } from "node:readline";
import { isatty } from "node:tty";
import { readProject } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import type { Conversation } from "@gel-watch/setup";
import { projectWarnings, propose, quoteWord, saveManifest } from "@gel-watch/setup";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { showDiff } from "../output/diff.ts";
import { printProblems } from "../output/problems.ts";
import { painter, visible, wantsColour } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { ownCommand } from "../process/own-command.ts";

/** Brings the manifest in line with how the project generates its code, and shows the change. Returns the exit status. */
export async function init(flags: Flags): Promise<number> {
  const project = await projectOf(flags);
  const { manifest, warnings, refusedByGel } = project;
  if (refusedByGel.length > 0) throw new UserError(refusedByGel, { warnings });
  printProblems("warning", warnings);
  const { text, reasons, install } = await propose(project, conversation(flags), flags.chain);
  const before = await projectWarnings(project);
  if (text === project.text) {
    say("There is nothing to add.");
    printProblems("warning", before);
    return 0;
  }

  if (!flags.dryRun) saveManifest(project, text);
  const diff = showDiff(project.text, text, reasons, painter(wantsColour(1)));
  writer.write(1, `\n${flags.dryRun ? "Would change" : "Changed"} ${manifest}:\n\n${diff.join("\n")}\n\n`);
  // Only what was wrong before and still is. `check --database`, the next step, says what the new lines lack.
  const after = flags.dryRun ? [] : await projectWarnings(await readProject(project.root));
  printProblems(
    "warning",
    after.filter(({ message }) => before.some((warning) => warning.message === message)),
  );
  for (const command of install) say(`The generator is not installed yet: run \`${command}\`.`);
  for (const line of flags.dryRun ? ["Nothing was written."] : nextSteps(flags)) say(line);
  return 0;
}

function say(line: string): void {
  writer.write(1, `${visible(line)}\n`);
}

function conversation({ nonInteractive }: Flags): Conversation {
  const mayAsk = !nonInteractive && isatty(0) && isatty(1);
  const answers = mayAsk && createInterface({ input: process.stdin, terminal: false })[Symbol.asyncIterator]();
  async function ask(question: string): Promise<string> {
    if (!answers) return "";
    writer.write(1, `  ${visible(question)} `);
    const { done, value = "" } = await answers.next();
    if (done) say("");
    return value.trim();
  }
  return { say, mayAsk, ask };
}

function nextSteps({ directory }: Flags): string[] {
  const command = directory === undefined ? ownCommand() : `${ownCommand()} -C ${quoteWord(directory)}`;
  const steps = [
    [`${command} check --database`, "goes through the set-up"],
    [`${command} --migrate`, "applies the schema, and watches"],
    [`${command} wait`, "with no watcher, generates what is out of date, as after a plain `gel migrate`"],
  ];
  const width = Math.max(...steps.map(([step = ""]) => step.length));
  return ["Next:", ...steps.map(([step = "", effect]) => `  ${step.padEnd(width)}  ${effect}`)];
}
