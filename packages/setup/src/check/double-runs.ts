import type { Findings, Rule } from "@gel-watch/config";
import { Selector } from "@gel-watch/config";
import { firstLine } from "@gel-watch/text";
import { callKey, generatorCalls } from "../survey/calls.ts";
import { rulesOnSchema } from "../survey/schema-files.ts";
import type { ProjectScripts } from "../survey/scripts/project-scripts.ts";
import type { Survey } from "../survey/survey.ts";
import type { ManifestScript } from "./manifest-scripts.ts";
import { hookScripts, ruleScript } from "./manifest-scripts.ts";

/** Warns where one save would run the same generator from two places. */
export function warnOfDoubleRuns(findings: Findings, survey: Survey, scripts: ProjectScripts): void {
  const { project } = survey;
  /** What a script runs, by a key that is the same for two ways of running one thing. */
  const workOf = (script: string): Map<string, string> => {
    const calls = generatorCalls(scripts.unfold(script));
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
        findings.warn(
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
    const remedy = rule.gelSchema
      ? "Take the generator out of the hook. The rule follows every change of the database's schema."
      : "Take the schema files out of the rule, or remove it. Only the hook is sure to see the new schema in the database.";
    compare([...hooks, ruleScript(rule)], "one save of the schema", () => remedy);
  }

  // Two rules may well share any other script, such as one that is given the changed paths.
  const generating = project.rules.filter(({ script }) => generatorCalls(scripts.unfold(script)).length > 0);
  if (generating.length < 2) return;
  const match = Selector.atRoot<Rule>(project, generating, []).pathMatcher();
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
