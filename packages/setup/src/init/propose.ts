import type { Project } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import { counted } from "@gel-watch/text";
import { changeManifest } from "../manifest/edit.ts";
import { ProjectScripts } from "../survey/scripts/project-scripts.ts";
import { quoteWord } from "../survey/shell.ts";
import { Survey, tableAt } from "../survey/survey.ts";
import { commandOf, findChain, planChain } from "./chain.ts";
import type { Conversation } from "./conversation.ts";
import { decide } from "./conversation.ts";
import type { LineReason } from "./draft.ts";
import { Draft } from "./draft.ts";
import { findGenerators } from "./generators/find-generators.ts";
import { fromManifest } from "./generators/from-manifest.ts";
import type { Facts } from "./generators/generator.ts";
import { findPackages } from "./packages.ts";
import { findEdgeqlFiles } from "./query-files.ts";
import { planRules } from "./rules.ts";
import { offerFollowGit, planSeed } from "./team.ts";

/*
 * How `init` decides. It first gathers facts: the project's files and scripts (`../survey/`), its packages, and which
 * `.edgeql` files are queries. From these, `generators/` finds each generator that is in use and the command for it. Then
 * `rules.ts`, `chain.ts` and `team.ts` compare that with the manifest, and put what is missing into a draft.
 */

export interface Proposal {
  /** The manifest's new text, which is its old one if there is nothing to add. */
  text: string;
  reasons: LineReason[];
  /** Commands that install what the new lines need. */
  install: string[];
}

/** The settings without which a verdict could be green over old code, or over data that has gone. */
const SETTINGS = [
  ["catch-up", true, "what changed while no watcher ran gets its run at the start"],
  ["data-loss", "ask", "a migration that would lose data waits for you, also with no terminal"],
] as const;

const OWN_RULE =
  'Add a rule with your own command:\n[[watch]]\nfiles = ["queries/**/*.edgeql"]\nscript = "make generate"';

/** What a project's manifest lacks. Throws a `UserError` if there is no telling. */
export async function propose(project: Project, conversation: Conversation, wantsChain = false): Promise<Proposal> {
  const survey = new Survey(project);
  const scripts = new ProjectScripts(survey);
  const { queries, seeds } = findEdgeqlFiles(survey, scripts);
  const facts: Facts = {
    survey,
    scripts,
    packages: findPackages(survey),
    queries,
    seeds,
    ...fromManifest(project, scripts),
  };
  describeFindings(facts, conversation);
  const generators = await findGenerators(facts, conversation);
  if (generators.length === 0 && !facts.packages.some(({ usesGel, folder }) => usesGel || folder === ".")) {
    throw new UserError({
      message:
        "there is no telling how this project generates code: no script runs a generator, and no package.json, pyproject.toml, go.mod, mix.exs, Cargo.toml or .csproj names Gel",
      remedy: OWN_RULE,
    });
  }

  const draft = new Draft(survey.project.rules.map(({ name }) => name));
  const generating = planRules(facts, generators, draft, conversation);
  if (generators.length === 0) conversation.say("No generator is in use.");
  if (queries.length === 0 && generators.every(({ language }) => language)) {
    conversation.say("Once there is a query file, such as queries/users.edgeql, `gel-watch init` adds a rule for it.");
  }
  const install = draft.isEmpty ? [] : [...new Set(generators.flatMap((generator) => generator.install ?? []))];
  if (generators.length > 0 || wantsChain) await offerChain(facts, generating, draft, conversation, wantsChain);
  planSeed(facts, draft, conversation);
  if (draft.isEmpty) return { text: project.text, reasons: [], install };
  await offerFollowGit(facts, draft, conversation);
  const document = survey.data(project.manifest);
  for (const [key, value, why] of SETTINGS)
    if (!(key in tableAt(document, "project", "gel-watch")))
      draft.change({ at: ["project", "gel-watch", key], value }, why);
  // The gel CLI refuses a manifest without this table.
  const instance = "instance" in document || "edgedb" in document ? [] : [{ at: ["instance"], value: {} }];
  const text = changeManifest(project.text, project.manifest, [...instance, ...draft.changes, ...draft.rules]);
  return { text, reasons: draft.reasons, install };
}

function describeFindings({ survey, packages, queries, seeds }: Facts, conversation: Conversation): void {
  const languages = [...new Set(packages.filter(({ usesGel }) => usesGel).map(({ language }) => language))];
  const client = languages.length > 0 ? `Gel's client for ${languages.join(" and ")}, and ` : "";
  conversation.say(`Found ${client}${queries.length > 0 ? counted(queries.length, "query file") : "no query file"}.`);
  if (seeds.length > 0) {
    const named = seeds.length > 1 ? `${seeds[0]} and ${seeds.length - 1} more are` : `${seeds[0]} is`;
    conversation.say(`${named} taken for seeding or set-up, and left out.`);
  }
  for (const folder of survey.nested) {
    conversation.say(
      `${folder} has a manifest of its own, and is left out. For that one, add -C ${quoteWord(folder)}.`,
    );
  }
}

/** It is offered only beside other changes, so that a second `init` has no question to ask. */
async function offerChain(
  facts: Facts,
  generating: string[],
  draft: Draft,
  conversation: Conversation,
  isWanted: boolean,
): Promise<void> {
  const chain = findChain(facts);
  if (!chain) {
    if (isWanted)
      conversation.say(
        "No chain is added: that takes a script for a type check and one for a dev server, with no rule for either yet.",
      );
    return;
  }
  const offer = {
    facts: `The project has a type check, \`${commandOf(chain.check)}\`, and a dev server, \`${commandOf(chain.server)}\`.`,
    question: "Have gel-watch run these too, after the generators?",
    assumed: false,
    assumption: "`gel-watch init --chain` adds rules for them.",
  };
  if (isWanted || (!draft.isEmpty && (await decide(conversation, offer))))
    await planChain(facts, chain, generating, draft, conversation);
  else if (draft.isEmpty) conversation.say(`${offer.facts} ${offer.assumption}`);
}
