import { hasHook } from "@gel-watch/config/tooling";
import { rulesOnSchema } from "../survey/schema-files.ts";
import { joinCommands } from "../survey/shell.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft } from "./draft.ts";
import { generatingRules, hookedCalls } from "./generators/from-manifest.ts";
import { scriptForAll } from "./generators/from-scripts.ts";
import type { Facts, Generator } from "./generators/generator.ts";

const HOOK = "schema.update.after";

/** Adds the hook that runs the generators when the schema has changed. One that is there is changed only on a yes. */
export async function planHook(
  facts: Facts,
  generators: Generator[],
  draft: Draft,
  conversation: Conversation,
): Promise<void> {
  const { project } = facts.survey;
  const hooked = hookedCalls(facts);
  const isAmong = (others: Pick<Generator, "language" | "tool">[], { language, tool }: Generator): boolean =>
    others.some((other) => other.language === language && other.tool === tool);
  const unhooked = generators.filter((generator) => !isAmong(hooked, generator));

  if (hasHook(project.text, HOOK)) {
    // Of a hook that runs nothing known, there is no telling what it lacks.
    const lacking = hooked.length > 0 ? unhooked.filter(({ language }) => language !== undefined) : [];
    await offerToExtend(project.hooks[HOOK]?.trim() ?? "", lacking, draft, conversation);
    return;
  }

  const onSchema = rulesOnSchema(facts.survey);
  const ruled = generatingRules(facts).filter(({ rule }) => onSchema.includes(rule));
  for (const { rule } of ruled) {
    conversation.say(
      `The rule "${rule.name}" generates when a schema file is saved, so a hook for that would run it twice.`,
    );
  }
  const wanted = unhooked.filter((generator) => !ruled.some((item) => isAmong(item.generators, generator)));
  if (wanted.length === 0) return;
  const whole = scriptForAll(facts, wanted);
  const parts = whole ? [whole] : wanted;
  const reasons = [...new Set(parts.map(({ reason }) => reason))].join("; ");
  draft.setHook(
    HOOK,
    joinCommands(parts.flatMap(({ commands }) => commands)),
    `generated code follows the schema: ${reasons}`,
  );
}

async function offerToExtend(
  script: string,
  lacking: Generator[],
  draft: Draft,
  conversation: Conversation,
): Promise<void> {
  const more = joinCommands(lacking.flatMap(({ commands }) => commands));
  const facts = `The manifest already has a ${HOOK} hook${more && `, which does not run \`${more}\``}.`;
  // Only after a plain chain of commands does `&&` mean what it says. With no other change, this is a second `init`.
  if (more === "" || draft.isEmpty || /[\n#;|]|\bcd\b/.test(script)) return conversation.say(facts);
  const doubt = {
    facts,
    question: "Add that to it?",
    assumed: false,
    assumption: "Add that if it should follow the schema too.",
  };
  if (await conversation.decide(doubt))
    draft.setHook(HOOK, `${script} && ${more}`, "this generator has to follow the schema too");
}
