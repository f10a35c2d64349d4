import { generatorCall } from "@gel-watch/generators";
import type { Call } from "../../survey/calls.ts";
import { callKey, generatorCalls, generatorName } from "../../survey/calls.ts";
import type { Script } from "../../survey/scripts/find-scripts.ts";
import type { PlacedCommand, ShellCommand } from "../../survey/shell.ts";
import { depthOf } from "../../survey/survey.ts";
import { fromCalls } from "./commands.ts";
import type { CodeGenerator, Facts } from "./generator.ts";

/** It would never end, would change the database or the checkout, or would start a second watcher. */
const UNFIT_STEP =
  /(^|[ /])(gel|edgedb) (?!generate)|gel-watch|--watch|(^| )(watch|dev|serve|docker(-compose)?|sudo|git|install|migrate|seed|deploy|test|pytest)( |$)/;
/** What is done to generated code, and so belongs with the generator. */
const TIDYING_STEP =
  /(^|[ /])(prettier|biome|eslint|dprint|ruff|black|isort|gofmt|goimports|fmt|format)( |$)|^(echo|printf|cp|mv|rm|rimraf|mkdir|touch|sed|set|export|source|\.|\[|true|)( |$)/;
const NAMED_FOR_GENERATING = /gen|quer|edgeql|types|interfaces|models/i;
/** The package manager runs these by itself, or they are for another place than a developer's machine. */
const NAMED_FOR_ELSEWHERE =
  /^(pre|post)|(^|\W|_)(ci|prod|production|staging|cloud|remote|docker|vercel|test|check)(\W|_|$)/i;
const NAMED_FOR_GEL =
  /(gel|edgedb|edgeql|quer(y|ies))[\W_]*(code)?gen(erate)?$|gen(erate)?[\W_]*(gel|edgedb|edgeql|queries)$/i;

/** A script that runs a generator. */
interface Candidate {
  script: Script;
  calls: Call[];
  /** Its steps that are no generator. */
  others: ShellCommand[];
  /** Whether it can be run by its name on every save. If not, only its generator's call is taken from it. */
  isFit: boolean;
}

/** Whether these commands come to an end, and leave the database as it is. */
export function areHarmless(steps: ShellCommand[]): boolean {
  return steps.every((step) => {
    const { words } = step;
    // A generator's arguments are folders, users and the like, whatever they are called.
    if (generatorCall(step)) return !words.includes("--watch");
    return /^(echo|printf|test)$/.test(words[0] ?? "") || !UNFIT_STEP.test(words.join(" "));
  });
}

function candidates({ scripts, survey }: Facts): Candidate[] {
  // Drizzle is a generator of Gel's only where it is pointed at Gel.
  const hasDrizzle = /dialect: *["']gel/.test(survey.read(...survey.named(/^drizzle\.config\./)));
  return scripts.all.flatMap((script) => {
    const steps = scripts.stepsOf(script);
    const calls = generatorCalls(steps).filter(
      ({ command, tool }) =>
        !command.folder.startsWith("..") &&
        !survey.nested.includes(command.folder) &&
        (tool !== "drizzle" || hasDrizzle),
    );
    if (calls.length === 0) return [];
    const others = steps.filter((step) => !generatorCall(step));
    const onlyGenerates =
      NAMED_FOR_GENERATING.test(script.name) || others.every(({ words }) => TIDYING_STEP.test(words.join(" ")));
    const isFit =
      script.call !== undefined && !NAMED_FOR_ELSEWHERE.test(script.name) && areHarmless(steps) && onlyGenerates;
    return { script, calls, others, isFit };
  });
}

/** The better first: fit to be run by name, with the least else in it, and the nearest to the manifest. */
function byMerit(a: Candidate, b: Candidate): number {
  const merits = ({ script, calls, others, isFit }: Candidate): number[] => [
    Number(!isFit),
    Number(NAMED_FOR_ELSEWHERE.test(script.name)),
    new Set(calls.map(generatorName)).size,
    others.filter(({ words }) => !TIDYING_STEP.test(words.join(" "))).length,
    -calls.length,
    -others.length,
    depthOf(script.folder),
    Number(!NAMED_FOR_GENERATING.test(script.name)),
  ];
  const theirs = merits(b);
  return (
    merits(a)
      .map((merit, at) => merit - (theirs[at] ?? 0))
      .find(Boolean) ?? 0
  );
}

function byName({ folder, call = "" }: Script): PlacedCommand {
  return { folder, text: call };
}

function describe({ runner, name, file }: Script): string {
  return runner === "sh" ? file : `"${name}" in ${file}`;
}

/** The generators that the project's scripts run. Where a hook runs one too, only scripts that agree with it count. */
export function fromScripts(facts: Facts): CodeGenerator[] {
  const found: CodeGenerator[] = [];
  for (const { script, calls, others, isFit } of candidates(facts).sort(byMerit)) {
    const groups = Map.groupBy(calls, (call) => `${generatorName(call)} in ${call.command.folder}`);
    for (const own of groups.values()) {
      const [{ language, tool, command }] = own as [Call];
      const isSame = (call: Call): boolean =>
        call.language === language && call.tool === tool && call.command.folder === command.folder;
      const keys = own.map(callKey);
      if (facts.hooked.some((call) => isSame(call) && !keys.includes(callKey(call)))) continue;

      // Out of a script that is nothing but generators, one can be taken alone without losing anything.
      const isWhole = isFit && (groups.size === 1 || others.length > 0);
      const whole = {
        language,
        tool,
        calls: own,
        commands: [byName(script)],
        reason: `${describe(script)} runs the generator`,
      };
      const earlier = found.flatMap((other) => other.calls).filter(isSame);
      if (keys.every((key) => earlier.map(callKey).includes(key))) continue;
      if (earlier.length === 0)
        found.push(...(isWhole ? [whole] : fromCalls(facts, own, `taken from ${describe(script)}`)));
      else if (isWhole && groups.size === 1) found.push({ ...whole, doubt: secondReading(script) });
    }
  }
  return found;
}

function secondReading(script: Script): CodeGenerator["doubt"] {
  return {
    facts: `${describe(script)} runs the same generator as another script, with other flags.`,
    question: "Run it too?",
    assumed: false,
    assumption: "Assumed that it is not needed on each save.",
  };
}

/** A script such as `gel:gen`, which runs a generator that the project wrote for itself. A `hook` that runs it leaves no doubt. */
export function fromScriptName({ scripts }: Facts, hook = ""): CodeGenerator[] {
  const script = scripts.all.find(
    (item) =>
      item.call && !item.folder.startsWith("..") && NAMED_FOR_GEL.test(item.name) && areHarmless(scripts.stepsOf(item)),
  );
  if (!script) return [];
  const doubt = {
    facts: `${describe(script)} runs none of Gel's generators, but is named like one.`,
    question: "Does it generate code from the schema?",
    assumed: true,
    assumption: "Assumed that it is the project's own.",
  };
  const generator = {
    tool: "queries",
    calls: [],
    commands: [byName(script)],
    reason: `${describe(script)} is named for it`,
  };
  return [hook.includes(byName(script).text) ? generator : { ...generator, doubt }];
}
