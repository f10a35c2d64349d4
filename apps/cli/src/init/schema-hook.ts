import { hasHook } from "@gel-watch/config/tooling";
import { rulesOnSchema } from "../survey/schema-files.ts";
import { joinCommands } from "../survey/shell.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft } from "./draft.ts";
import { generatingRules, hookedCalls } from "./generators/from-manifest.ts";
import { scriptForAll } from "./generators/from-scripts.ts";
import type { Facts, Generator } from "./generators/generator.ts";

const HOOK = "schema.update.after";

/** Adds the hook that runs the generators when the schema has changed. One that is there, even an empty one, is left alone. */
export function planHook(facts: Facts, generators: Generator[], draft: Draft, conversation: Conversation): void {
  const { project } = facts.survey;
  const hooked = hookedCalls(facts);
  const isAmong = (others: Pick<Generator, "language" | "tool">[], { language, tool }: Generator): boolean =>
    others.some((other) => other.language === language && other.tool === tool);
  const unhooked = generators.filter((generator) => !isAmong(hooked, generator));

  if (hasHook(project.text, HOOK)) {
    // Of a hook that runs nothing known, there is no telling what it lacks.
    const lacking = hooked.length > 0 ? unhooked.filter(({ language }) => language !== undefined) : [];
    const script = joinCommands(lacking.flatMap(({ commands }) => commands));
    conversation.say(
      `The manifest already has a ${HOOK} hook.${script && ` It does not run \`${script}\`, which you may want to add.`}`,
    );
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
