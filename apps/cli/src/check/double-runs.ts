import { type Rule, Selector } from "@gel-watch/config";
import type { Report } from "@gel-watch/config/tooling";
import { firstLine } from "@gel-watch/text";
import { callKey, generatorCalls } from "../survey/generator-call.ts";
import { rulesOnSchema } from "../survey/schema-files.ts";
import type { ScriptBook } from "../survey/scripts/script-book.ts";
import type { Survey } from "../survey/survey.ts";
import { hookScripts, type ManifestScript, ruleScript } from "./manifest-scripts.ts";

/** Warns where one save would run the same generator from two places. */
export async function warnOfDoubleRuns(report: Report, survey: Survey, book: ScriptBook): Promise<void> {
  const { project } = survey;
  /** What a script runs, by a key that is the same for two ways of running one thing. */
  const workOf = (script: string): Map<string, string> => {
    const calls = generatorCalls(book.unfold(script));
    if (calls.length === 0) return new Map([[script.trim(), firstLine(script)]]);
    return new Map(
      calls.map((call) => [callKey(call), call.command.words.slice(call.programAt, call.flagsAt).join(" ")]),
    );
  };
  const warned = new Set<string>();
  const compare = (scripts: ManifestScript[], save: string, remedy: (first: ManifestScript) => string): void => {
    const seen = new Map<string, ManifestScript>();
    for (const second of scripts) {
      for (const [key, shown] of workOf(second.script)) {
        const first = seen.getOrInsert(key, second);
        if (first === second || warned.has(second.title)) continue;
        warned.add(second.title);
        report.warn(
          second.writtenAt,
          `\`${shown}\` runs twice for ${save}: in ${first.title} and in ${second.title}`,
          remedy(first),
        );
      }
    }
  };

  const hooks = hookScripts(project, /^(migration\.apply|schema\.update)\.after$/);
  compare(
    hooks,
    "one migration",
    () => "Keep it in schema.update.after, which also follows a switch or a wipe of the branch.",
  );
  for (const rule of hooks.length > 0 ? rulesOnSchema(survey) : []) {
    const remedy =
      "Take the schema files out of the rule, or remove it. Only the hook is sure to see the new schema in the database.";
    compare([...hooks, ruleScript(rule)], "one save of the schema", () => remedy);
  }

  // Two rules may well share any other script, such as one that is given the changed paths.
  const generating = project.rules.filter(({ script }) => generatorCalls(book.unfold(script)).length > 0);
  if (generating.length < 2) return;
  const match = (await Selector.atRoot<Rule>(project, generating, [])).pathMatcher();
  const overlaps = new Map<string, [path: string, rules: Rule[]]>();
  for (const path of survey.files) {
    const rules = match(path);
    if (rules.length > 1) overlaps.getOrInsert(rules.map(({ name }) => name).join("\n"), [path, rules]);
  }
  for (const [path, rules] of overlaps.values()) {
    const remedy = ({ title }: ManifestScript): string =>
      `Leave it to ${title}. A rule that needs its output can name it in after.`;
    compare(generating.filter((rule) => rules.includes(rule)).map(ruleScript), `a save of ${path}`, remedy);
  }
}
