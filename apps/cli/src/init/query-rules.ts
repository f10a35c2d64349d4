import { posix } from "node:path";
import { compileGlob, escapeGlob, type Glob, type Rule } from "@gel-watch/config";
import { coverage, deeperGlob } from "@gel-watch/config/tooling";
import { counted } from "@gel-watch/text";
import { flagsOf } from "../survey/generator-call.ts";
import { flagValues, inFolder, joinCommands } from "../survey/shell.ts";
import { isWithin } from "../survey/survey.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft } from "./draft.ts";
import { generatingRules } from "./generators/from-manifest.ts";
import { elixirQueryFolders } from "./generators/from-traces.ts";
import type { Facts, Generator } from "./generators/generator.ts";
import { queryFolders } from "./query-files.ts";

/** Sees to it that a rule runs each generator of queries on all of its files. Returns the names of those rules. */
export function planQueryRules(
  facts: Facts,
  generators: Generator[],
  draft: Draft,
  conversation: Conversation,
): string[] {
  const byLanguage = Map.groupBy(
    generators.filter(({ tool }) => tool === "queries"),
    ({ language }) => language,
  );
  const onQueries = generatingRules(facts).filter(
    ({ rule }) => !rule.files.every((glob) => /\b(gel|esdl)}?$/.test(glob)),
  );
  const added = new Map<string, string>();
  return [...byLanguage].flatMap(([language, own]) => {
    const searched = own.map((generator) => searchedFolders(facts, generator));
    const folders = searched.every((list) => list.length > 0) ? [...new Set(searched.flat())] : [];
    const files = facts.queries.filter(
      (path) => folders.length === 0 || folders.some((folder) => isWithin(folder, path)),
    );
    const rules = onQueries
      .filter((item) =>
        item.generators.some((other) => other.tool === "queries" && (other.language ?? language) === language),
      )
      .map(({ rule }) => rule);
    if (rules.length > 0) {
      if (!mend(facts, rules, files, draft))
        conversation.say(`The rule "${rules[0]?.name}" already runs on the query files.`);
      return rules.map(({ name }) => name);
    }
    if (files.length === 0) return [];

    // One script can run the generators of two languages.
    const script = joinCommands(own.flatMap(({ commands }) => commands));
    const watched = folders.length > 0 ? folders : queryFolders(files, facts.packages);
    return added.getOrInsertComputed(script, () =>
      draft.addRule(byLanguage.size > 1 && language ? `${language.toLowerCase()} queries` : "queries", {
        files: [watched.map(globFor), `${counted(files.length, "query file")}, such as ${files[0]}`],
        ignore: [noQueries(facts, watched, files), "migrations and seeds are EdgeQL too, but no queries"],
        script: [script, own.map(({ reason }) => reason).join("; ")],
      }),
    );
  });
}

/** The folders that a generator is told to look in. None means the whole project. */
function searchedFolders(facts: Facts, { language, calls }: Generator): string[] {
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

/** Widens the rules' globs until they cover these files. Returns whether any had to be. */
function mend({ survey, packages }: Facts, rules: Rule[], files: string[], draft: Draft): boolean {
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
  if (last && missed.length > 0)
    changes.set(last, [...(changes.get(last) ?? [last.source]), ...queryFolders(missed, packages).map(globFor)]);
  for (const [{ writtenAt = [] }, globs] of changes)
    draft.changeGlob({ at: writtenAt, globs }, `the rule missed ${example}`);
  return changes.size > 0;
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
