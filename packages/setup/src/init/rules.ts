import { posix } from "node:path";
import type { Rule } from "@gel-watch/config";
import { compileGlob, escapeGlob } from "@gel-watch/config";
import { generatesEachQuery, takesFiles, withPathArguments } from "@gel-watch/generators";
import { counted } from "@gel-watch/text";
import { coverage, deeperGlob } from "../check/near-miss.ts";
import { flagsOf, generatorCalls } from "../survey/calls.ts";
import { rulesOnSchema } from "../survey/schema-files.ts";
import { flagValues, inFolder, joinCommands, shellCommands } from "../survey/shell.ts";
import { isWithin } from "../survey/survey.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft, RuleKeys } from "./draft.ts";
import { elixirQueryFolders } from "./generators/from-traces.ts";
import type { CodeGenerator, Facts } from "./generators/generator.ts";
import { covers } from "./generators/generator.ts";
import { mainPackage } from "./packages.ts";
import { queryFolders } from "./query-files.ts";

const FOLLOWS_SCHEMA = "it also runs when the database's schema changes, whoever changes it";
const FOLLOWS_QUERIES =
  "it also runs when a change of the schema can alter a query. After a plain `gel migrate`, the next watcher or `gel-watch wait` runs it";

/** What one rule has to do. */
interface Job {
  generator: CodeGenerator;
  script: string;
  /** The query files that it reads. */
  files: string[];
  /** A build, or a generator of the project's own, may make more of the schema than the queries' types. */
  readsOnlyQueries: boolean;
  /** Whether neither a hook nor a rule runs it yet when the schema changes. */
  lacksSchema: boolean;
}

/** Sees to it that a rule runs each generator on all of its files, and when the schema changes. Returns the names of those rules. */
export function planRules(facts: Facts, generators: CodeGenerator[], draft: Draft, { say }: Conversation): string[] {
  const byScript = Map.groupBy(generators, ({ commands }) => joinCommands(commands));
  const jobs = [...byScript].map(([script, sharing]) => jobOf(facts, script, sharing));
  const names = jobs.flatMap((job) => {
    const { language, tool } = job.generator;
    if (isHooked(facts, job.generator))
      say(`A hook generates the ${tool} code after each migration, so no rule is made to follow the schema for it.`);
    const amended = amendRule(facts, job, draft);
    if (amended !== undefined) return amended;
    if (job.files.length === 0 && (!job.lacksSchema || (language && tool === "queries"))) return [];
    const name = tool === "edgeql-js" ? "builder" : tool;
    const hasTwin = jobs.some((other) => other !== job && other.generator.tool === tool);
    return draft.addRule(hasTwin && language ? `${language.toLowerCase()} ${name}` : name, newRule(facts, job));
  });
  return [...new Set(names)];
}

/** One script can run several generators. It then gets one rule, which is that of its queries. */
function jobOf(facts: Facts, script: string, sharing: CodeGenerator[]): Job {
  const generator = sharing.findLast((each) => queriesOf(facts, each).length > 0) ?? (sharing[0] as CodeGenerator);
  const files = queriesOf(facts, generator);
  const isFollowed = rulesOnSchema(facts.survey).some((rule) => rulesOf(facts, generator).includes(rule));
  const readsOnlyQueries = files.length > 0 && sharing.length === 1 && generatesEachQuery(generator.language);
  const lacksSchema = !isFollowed && !sharing.every((each) => isHooked(facts, each));
  return { generator, script, files, readsOnlyQueries, lacksSchema };
}

function rulesOf({ ruled }: Facts, generator: CodeGenerator): Rule[] {
  return [...new Set(ruled.filter((other) => covers(other, generator)).map(({ rule }) => rule))];
}

/** Of a hook or a generator that is the project's own, there is no telling what it lacks. */
function isHooked({ survey, hooked }: Facts, generator: CodeGenerator): boolean {
  const hasHook = survey.project.hooks["schema.update.after"] !== undefined;
  return (hasHook && (hooked.length === 0 || !generator.language)) || hooked.some((call) => covers(call, generator));
}

function following({ readsOnlyQueries }: Job): RuleKeys[string] {
  return readsOnlyQueries ? ["queries", FOLLOWS_QUERIES] : [true, FOLLOWS_SCHEMA];
}

/** Gives the manifest's own rule for the job what it lacks, and returns its name, if there is one. */
function amendRule(facts: Facts, job: Job, draft: Draft): string | undefined {
  const isOnQueries = ({ files }: Rule): boolean =>
    !files.some((glob) => /\b(gel|esdl)}?$/.test(glob)) || /edgeql/.test(files.join());
  const rules = rulesOf(facts, job.generator).filter((rule) => job.files.length === 0 || isOnQueries(rule));
  const [rule] = rules;
  if (!rule) return undefined;
  const globs = rules.flatMap(({ globs }) => globs);
  // A file that is excluded was left out on purpose.
  const isSettled = coverage([...globs, ...facts.survey.project.settings.ignore]);
  let missed = job.files.filter((path) => !isSettled(path));
  const why = `the rule missed ${missed[0]}${missed.length > 1 ? ` and ${missed.length - 1} more` : ""}`;
  for (const { source, writtenAt = [] } of globs.filter(({ exclude }) => !exclude)) {
    const deeper = deeperGlob(source);
    const isCovered = coverage([compileGlob(deeper, { roots: [facts.survey.project.root] })]);
    if (missed.some(isCovered)) draft.change({ at: writtenAt, value: deeper }, why);
    missed = missed.filter((path) => !isCovered(path));
  }
  for (const folder of queryFolders(missed, facts.packages))
    draft.change({ at: [...rule.writtenAt, "files"], value: globFor(folder), appends: true }, why);
  const [value, reason] = following(job);
  if (job.lacksSchema) draft.change({ at: [...rule.writtenAt, "gel-schema"], value }, reason);
  return rule.name;
}

function newRule(facts: Facts, job: Job): RuleKeys {
  const { generator, script, files } = job;
  const searched = searchedFolders(facts, generator);
  const watched = searched.length > 0 && files.length > 0 ? searched : queryFolders(files, facts.packages);
  const takesPaths = job.readsOnlyQueries && canBeGivenPaths(facts, generator, files);
  const reads =
    files.length > 0 ? `${counted(files.length, "query file")}, such as ${files[0]}` : "it reads only the schema";
  return {
    files: [watched.map(globFor), reads],
    ignore: [noQueries(facts, watched, files), "migrations and seeds are EdgeQL too, but no queries"],
    ...(generator.tool === "rescript" && inlineQueries(generator)),
    script: [takesPaths ? withPathArguments(script) : script, generator.reason],
    ...(job.lacksSchema && { "gel-schema": following(job) }),
    ...(takesPaths && { "pass-paths": [true, "only the queries that need it are generated"] }),
  };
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
function inlineQueries({ calls }: CodeGenerator): RuleKeys {
  const folders = (flag: string): string[] =>
    calls.flatMap((call) =>
      flagValues(flagsOf(call), flag).map((path) => portable(inFolder(call.command.folder, path))),
    );
  const globs = folders("--src").map((folder) => posix.join(folder, "**/*.res"));
  if (globs.length === 0) return {};
  return { files: [globs, "the queries are in these"], ignore: [folders("--output"), "the generator writes this"] };
}

function queriesOf(facts: Facts, generator: CodeGenerator): string[] {
  const folders = searchedFolders(facts, generator);
  const all = generator.tool === "queries" ? facts.queries : [];
  return all.filter((path) => folders.length === 0 || folders.some((folder) => isWithin(folder, path)));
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
  return each.every((folders) => folders.length > 0) ? [...new Set(each.flat())] : [];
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
