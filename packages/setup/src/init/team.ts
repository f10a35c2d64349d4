/* The settings for `reset`, `scratch` and git branches. */
import { repositoryTop } from "@gel-watch/git";
import type { Script } from "../survey/scripts/find-scripts.ts";
import { quoteWord } from "../survey/shell.ts";
import { isWithin, tableAt } from "../survey/survey.ts";
import { commandOf } from "./chain.ts";
import type { Conversation } from "./conversation.ts";
import { decide } from "./conversation.ts";
import type { Draft } from "./draft.ts";
import type { Facts } from "./generators/generator.ts";

/** Such as `seed`, `db:seed` and `seed-dev`. */
const SEED_SCRIPT = /^(?:(?:db|database|gel|edgedb|dev)[:_-])?seeds?(?:[:_-](?:db|database|dev|local))?(?:\.sh)?$/;
/** A seed is run on a branch that `GEL_BRANCH` names. One that does any of this would reach another, or is no seed alone. */
const LEAVES_ITS_BRANCH =
  /\b(?:gel|edgedb)\b.* (?:branch|database|instance|project|migrate|migration|restore)\b| (?:-[Ibd]|--instance|--dsn|--branch|--database)\b|(?:GEL|EDGEDB)_(?:BRANCH|DATABASE|DSN|INSTANCE)=|gel-watch/;

/** Makes the project's seed script, or its only seed file, the setting `seed`. */
export function planSeed({ survey, scripts, seeds }: Facts, draft: Draft, { say }: Conversation): void {
  if (survey.project.settings.seed !== undefined) return;
  const set = (value: string, source: string): void =>
    draft.change({ at: ["project", "gel-watch", "seed"], value }, `${source} fills the branches of reset and scratch`);
  const named = scripts.all.filter(({ name, call, folder }) => call && SEED_SCRIPT.test(name) && isWithin(".", folder));
  const keepsToItsBranch = (script: Script): boolean =>
    scripts
      .stepsOf(script)
      .every(({ assignments, words }) => !LEAVES_ITS_BRANCH.test([...assignments, ...words].join(" ")));
  const [script, unfit] = [named.find(keepsToItsBranch), named[0]];
  const [file, ...others] = seeds.filter((path) => /seed/i.test(path));
  if (script) set(commandOf(script), `"${script.name}" in ${script.file}`);
  else if (unfit)
    say(
      `"${unfit.name}" in ${unfit.file} wipes, migrates or names a branch of its own, so it is not made the setting seed.`,
    );
  else if (file !== undefined && others.length === 0) set(`gel query -f ${quoteWord(file)}`, file);
}

/** It makes branches on the server, so it is not assumed. */
export async function offerFollowGit({ survey }: Facts, draft: Draft, conversation: Conversation): Promise<void> {
  const { root, manifest } = survey.project;
  if (repositoryTop(root) === undefined || "follow-git" in tableAt(survey.data(manifest), "project", "gel-watch"))
    return;
  const isWanted = await decide(conversation, {
    facts:
      "Each git branch can have a database branch of its own, which begins as a copy and keeps its own schema and data.",
    question: "Have the database follow git?",
    assumed: false,
    assumption: "The setting follow-git = true turns that on.",
  });
  if (isWanted)
    draft.change(
      { at: ["project", "gel-watch", "follow-git"], value: true },
      "under --migrate, the database switches with git",
    );
}
