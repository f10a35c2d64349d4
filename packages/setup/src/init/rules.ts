import { posix } from "node:path";
import type { Glob, Rule } from "@gel-watch/config";
import { compileGlob, escapeGlob } from "@gel-watch/config";
import { generatesEachQuery, takesFiles, withPathArguments } from "@gel-watch/generators";
import { counted } from "@gel-watch/text";
import { coverage, deeperGlob } from "../check/near-miss.ts";
import { flagsOf, generatorCalls, generatorName } from "../survey/calls.ts";
import { rulesOnSchema } from "../survey/schema-files.ts";
import { flagValues, inFolder, joinCommands, shellCommands } from "../survey/shell.ts";
import { isWithin } from "../survey/survey.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft } from "./draft.ts";
import { generatingRules, hookedCalls } from "./generators/from-manifest.ts";
import { elixirQueryFolders } from "./generators/from-traces.ts";
import type { CodeGenerator, Facts } from "./generators/generator.ts";
import { mainPackage } from "./packages.ts";
import { queryFolders } from "./query-files.ts";

const FOLLOWS_SCHEMA = "it also runs when the database's schema changes, whoever changes it";
const FOLLOWS_QUERIES =
  "it also runs when a change of the schema can alter a query. After a plain `gel migrate`, the next watcher or `gel-watch wait` runs it";

/** Sees to it that a rule runs each generator on all of its files, and when the schema changes. Returns the names of those rules. */
export function planRules(
  facts: Facts,
  generators: CodeGenerator[],
  draft: Draft,
  conversation: Conversation,
): string[] {
  const { survey } = facts;
  const [existing, onSchema, hooked] = [generatingRules(facts), rulesOnSchema(survey), hookedCalls(facts)];
  const hasHook = survey.project.hooks["schema.update.after"] !== undefined;
  const groups = [...Map.groupBy(generators, generatorName).values()].map((own) => {
    const [{ language, tool }] = own as [CodeGenerator];
    const isIt = (other: Pick<CodeGenerator, "language" | "tool">): boolean =>
      other.tool === tool && (other.language ?? language) === language;
    const rules = existing.filter((item) => item.generators.some(isIt)).map(({ rule }) => rule);
    // Of a hook or a generator that is the project's own, there is no telling what it lacks.
    const isHooked = (hasHook && (hooked.length === 0 || !language)) || hooked.some(isIt);
    const script = joinCommands(own.flatMap(({ commands }) => commands));
    return { own, language, tool, rules, script, isHooked, ...queriesOf(facts, own) };
  });

  const names = new Set<string>();
  // One script can run several generators. It then gets one rule, which is that of its queries.
  for (const [script, sharing] of Map.groupBy(groups, (group) => group.script)) {
    const main = sharing.findLast(({ files }) => files.length > 0) ?? (sharing[0] as (typeof groups)[number]);
    const { own, language, tool, rules, files, watched } = main;
    const lacksSchema = !sharing.every(({ isHooked }) => isHooked) && !rules.some((rule) => onSchema.includes(rule));
    if (main.isHooked)
      conversation.say(
        `A hook generates the ${tool} code after each migration, so no rule is made to follow the schema for it.`,
      );
    const onQueries = rules.filter(
      (rule) => !rule.files.some((glob) => /\b(gel|esdl)}?$/.test(glob)) || /edgeql/.test(rule.files.join()),
    );
    const [rule] = files.length > 0 ? onQueries : rules;
    // A build, or a generator of the project's own, may make more of the schema than the queries' types.
    const readsOnlyQueries = files.length > 0 && sharing.length === 1 && generatesEachQuery(language);
    const following: [boolean | string, string] = readsOnlyQueries
      ? ["queries", FOLLOWS_QUERIES]
      : [true, FOLLOWS_SCHEMA];
    if (rule) {
      widen(facts, onQueries, files, draft);
      if (lacksSchema) draft.setKey([...rule.writtenAt, "gel-schema"], ...following);
      names.add(rule.name);
    } else if (files.length > 0 || (lacksSchema && (tool !== "queries" || !language))) {
      const hasTwin = groups.some((other) => other.tool === tool && other.script !== script);
      const takesPaths = readsOnlyQueries && own.length === 1 && canBeGivenPaths(facts, own[0] as CodeGenerator, files);
      const keys: Parameters<Draft["addRule"]>[1] = {
        files: [
          watched.map(globFor),
          files.length > 0 ? `${counted(files.length, "query file")}, such as ${files[0]}` : "it reads only the schema",
        ],
        ignore: [noQueries(facts, watched, files), "migrations and seeds are EdgeQL too, but no queries"],
        ...inlineQueries(own),
        script: [takesPaths ? withPathArguments(script) : script, own.map(({ reason }) => reason).join("; ")],
        ...(lacksSchema && { "gel-schema": following }),
        ...(takesPaths && { "pass-paths": [true, "only the queries that need it are generated"] }),
      };
      const name = tool === "edgeql-js" ? "builder" : tool;
      names.add(draft.addRule(hasTwin && language ? `${language.toLowerCase()} ${name}` : name, keys));
    }
  }
  return [...names];
}

/** Whether its command is a call to which these files can be added. `@gel/generate` takes each for a glob. */
function canBeGivenPaths({ packages }: Facts, { language, commands, calls }: CodeGenerator, files: string[]): boolean {
  const [{ folder, text } = { folder: "", text: "" }] = commands;
  const [direct] = generatorCalls(shellCommands(text));
  if (!language || !direct || commands.length !== 1 || calls.length !== 1 || folder !== ".") return false;
  const declared = `${mainPackage(packages, language)?.declared} ${text}`;
  return takesFiles(language, flagsOf(direct), declared) && !files.some((path) => /[()[\]{}*?!|]/.test(path));
}

/** ReScript's queries stand in its source files, and the code that is made of them often lies among those. */
function inlineQueries(own: CodeGenerator[]): Parameters<Draft["addRule"]>[1] {
  const calls = own.flatMap(({ tool, calls }) => (tool === "rescript" ? calls : []));
  const folders = (flag: string): string[] =>
    calls.flatMap((call) =>
      flagValues(flagsOf(call), flag).map((path) => portable(inFolder(call.command.folder, path))),
    );
  const globs = folders("--src").map((folder) => posix.join(folder, "**/*.res"));
  if (globs.length === 0) return {};
  return { files: [globs, "the queries are in these"], ignore: [folders("--output"), "the generator writes this"] };
}

/** The query files that a generator reads, and the folders to watch for them. */
function queriesOf(facts: Facts, own: CodeGenerator[]): { files: string[]; watched: string[] } {
  const searched = own.map((generator) => searchedFolders(facts, generator));
  const folders = searched.every((list) => list.length > 0) ? [...new Set(searched.flat())] : [];
  const all = own[0]?.tool === "queries" ? facts.queries : [];
  const files = all.filter((path) => folders.length === 0 || folders.some((folder) => isWithin(folder, path)));
  return { files, watched: folders.length > 0 && files.length > 0 ? folders : queryFolders(files, facts.packages) };
}

/** The folders that a generator is told to look in. None means the whole project. */
function searchedFolders(facts: Facts, { language, calls }: CodeGenerator): string[] {
  const isFolder = (path: string): boolean => path !== "." && isWithin(".", path) && facts.survey.has(`${path}/.`);
  if (language === "Elixir") return elixirQueryFolders(facts).filter(isFolder);
  const each = calls.map((call) => {
    // gelx works on one crate.
    if (language === "Rust") {
      const crate = inFolder(call.command.folder, flagValues(flagsOf(call), "--cwd")[0] ?? ".");
      return queryFolders(
        facts.queries.filter((path) => isWithin(crate, path)),
        facts.packages,
      ).filter(isFolder);
    }
    const flags = flagsOf(call);
    const operands = flags.filter((word, at) => !word.startsWith("-") && !flags[at - 1]?.startsWith("-"));
    // `@gel/generate` takes its paths from the project's root, wherever it is run.
    const start = language === "JavaScript" ? "." : call.command.folder;
    return [...flagValues(flags, "--dir"), ...operands].map((path) => inFolder(start, path)).filter(isFolder);
  });
  return each.every((folders) => folders.length > 0) ? each.flat() : [];
}

/** Widens the rules' globs until they cover these files. */
function widen({ survey, packages }: Facts, rules: Rule[], files: string[], draft: Draft): void {
  const { true: excluding = [], false: including = [] } = Object.groupBy(
    rules.flatMap(({ globs }) => globs),
    ({ exclude }) => `${exclude}`,
  );
  // A file that is excluded was left out on purpose.
  const isSettled = coverage([...including, ...excluding, ...survey.project.settings.ignore]);
  let missed = files.filter((path) => !isSettled(path));
  const changes = new Map<Glob, string[]>();
  const example = `${missed[0]}${missed.length > 1 ? ` and ${missed.length - 1} more` : ""}`;
  for (const glob of including) {
    const deeper = deeperGlob(glob.source);
    const isCovered = coverage([compileGlob(deeper, { roots: [survey.project.root] })]);
    if (missed.some(isCovered)) changes.set(glob, [deeper]);
    missed = missed.filter((path) => !isCovered(path));
  }
  const last = including.at(-1);
  const more = queryFolders(missed, packages).map(globFor);
  if (last && more.length > 0) changes.set(last, [...(changes.get(last) ?? [last.source]), ...more]);
  else if (rules[0] && more.length > 0)
    draft.setKey([...rules[0].writtenAt, "files"], more, `the rule missed ${example}`);
  for (const [{ writtenAt = [] }, globs] of changes)
    draft.changeGlob({ at: writtenAt, globs }, `the rule missed ${example}`);
}

/** The migrations and seeds that lie in the watched folders. A folder with seeds alone is named as a whole. */
function noQueries({ survey, seeds }: Facts, watched: string[], queries: string[]): string[] {
  const migrations = ["migrations", "fixups"].map((name) => posix.join(survey.project.schemaDir, name));
  const seedPlaces = seeds.map((seed) => {
    const folder = posix.dirname(seed);
    return queries.some((query) => isWithin(folder, query)) ? seed : folder;
  });
  const isWatched = (path: string): boolean =>
    watched.some((folder) => (folder === "" ? seeds.includes(path) && !path.includes("/") : isWithin(folder, path)));
  return [...new Set([...migrations, ...seedPlaces])].filter(isWatched).map(portable);
}

function globFor(folder: string): string {
  return folder === "" ? "*.edgeql" : `${portable(folder)}/**/*.edgeql`;
}

/** `gel watch` has syntax of its own for these characters. Escaped, they are plain text to both. */
export function portable(folder: string): string {
  return escapeGlob(folder).replace(/[():,<>$]/g, "\\$&");
}
