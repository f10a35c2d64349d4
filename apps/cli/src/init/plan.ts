import { UserError } from "@gel-watch/config";
import { counted } from "@gel-watch/text";
import type { ScriptBook } from "../survey/scripts/script-book.ts";
import { quoteWord } from "../survey/shell.ts";
import type { Survey } from "../survey/survey.ts";
import { commandOf, findChain, planChain } from "./chain.ts";
import type { Conversation } from "./conversation.ts";
import { Draft } from "./draft.ts";
import { findGenerators } from "./generators/find-generators.ts";
import type { Facts, Generator } from "./generators/generator.ts";
import { findPackages } from "./packages.ts";
import { findEdgeqlFiles } from "./query-files.ts";
import { planQueryRules } from "./query-rules.ts";
import { planHook } from "./schema-hook.ts";

/*
 * How `init` decides. It first gathers facts: the project's files and scripts (`../survey/`), its packages, and which
 * `.edgeql` files are queries. From these, `generators/` finds each generator that is in use and the command for it. Then
 * `query-rules.ts`, `schema-hook.ts` and `chain.ts` compare that with the manifest, and put what is missing into a draft.
 */

export interface Plan {
  draft: Draft;
  /** Commands that install what the new lines need. */
  install: string[];
}

const OWN_RULE =
  'Add a rule with your own command:\n[[watch]]\nfiles = ["queries/**/*.edgeql"]\nscript = "make generate"';

/** What a project's manifest lacks. Throws a `UserError` if there is no telling. */
export async function planChanges(
  survey: Survey,
  book: ScriptBook,
  conversation: Conversation,
  wantsChain: boolean,
): Promise<Plan> {
  const { queries, seeds } = findEdgeqlFiles(survey, book);
  const facts: Facts = { survey, book, packages: findPackages(survey), queries, seeds };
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
  const generating = planQueryRules(facts, generators, draft, conversation);
  await planHook(facts, generators, draft, conversation);
  if (generators.length === 0) conversation.say("No generator is in use.");
  if (queries.length === 0 && generating.length === 0) {
    conversation.say("Once there is a query file, such as queries/users.edgeql, `gel-watch init` adds a rule for it.");
  }
  const install = draft.isEmpty ? [] : [...new Set(generators.flatMap((generator) => generator.install ?? []))];
  if (generators.length > 0 || wantsChain)
    await offerChain(facts, generators, generating, draft, conversation, wantsChain);
  return { draft, install };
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
  generators: Generator[],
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
  if (isWanted || (!draft.isEmpty && (await conversation.decide(offer))))
    planChain(facts, chain, generators, generating, draft);
  else if (draft.isEmpty) conversation.say(`${offer.facts} ${offer.assumption}`);
}
