import { posix } from "node:path";
import type { Script } from "../survey/scripts/script.ts";
import { flagValues, joinCommands, type ShellCommand } from "../survey/shell.ts";
import { isWithin } from "../survey/survey.ts";
import type { Draft } from "./draft.ts";
import type { Facts, Generator } from "./generators/generator.ts";
import { expectedOutputs } from "./generators/outputs.ts";
import { portable } from "./query-rules.ts";

const CHECK_NAME = /type|check|tsc|mypy|pyright/;
const SERVER_NAME = /^(dev|start:dev|serve|server|run|(dev|run)[:_-](api|app|server|web|next|vite)|start)$/;
/** These pick up a changed source file by themselves. */
const RELOADING_SERVER =
  /(^|[ /])(vite( dev| -|$)|(next|nuxt|nuxi|astro|remix|react-router|vinxi|wrangler|fastapi) dev|remix vite:dev|nodemon|tsx watch|ts-node-dev|manage\.py runserver|(node|bun|deno|nest|uvicorn|flask|litestar) .*--(watch|hot|reload|debug))/;
/** One that runs a build's output would not see the change. */
const PLAIN_SERVER = /(^|[ /])((node|bun|tsx|ts-node|deno) .*\.m?ts( |$)|uvicorn |flask .*run)/;
const TYPE_CHECKERS = [
  { step: /(^|[ /])(tsc|tsgo|vue-tsc|svelte-check)( |$)/, endings: ["ts", "tsx", "mts", "vue", "svelte"] },
  { step: /(^|[ /])(mypy|(based)?pyright|ty check|pyrefly check)( |$)/, endings: ["py"] },
];
const PREPARES_TYPES = /svelte-kit sync|typegen|^echo /;
const READY_LINES = [
  { step: /(^|[ /])(vite( |$)|next dev)/, pattern: "[Rr]eady in" },
  { step: /uvicorn|fastapi dev/, pattern: "Application startup complete" },
];

/** A project's type check and dev server. */
export interface Chain {
  check: Script;
  /** The endings of the files that the check reads. */
  endings: string[];
  server: Script;
}

const lineOf = ({ words }: ShellCommand): string => words.join(" ");

export function commandOf({ folder, call = "" }: Script): string {
  return joinCommands([{ folder, text: call }]);
}

/** The chain, if the project has both of its parts and the manifest has neither. */
export function findChain({ survey, book }: Facts): Chain | undefined {
  const isChecker = (line: string): boolean => TYPE_CHECKERS.some(({ step }) => step.test(line));
  const isServer = (line: string): boolean => RELOADING_SERVER.test(line) || PLAIN_SERVER.test(line);
  const hasPart = survey.project.rules.some(
    ({ script, service, onBusy }) => service || onBusy === "restart" || book.unfold(script).map(lineOf).some(isChecker),
  );
  if (hasPart) return undefined;

  const scripts = book.scripts.filter(({ call, folder }) => call !== undefined && isWithin(".", folder));
  const linesOf = (script: Script): string[] => book.stepsOf(script).map(lineOf);
  const checks = scripts.filter((script) => {
    const lines = linesOf(script);
    const onlyChecks = lines.every(
      (line) => (isChecker(line) || PREPARES_TYPES.test(line)) && !/ (-w|--watch)\b/.test(line),
    );
    const isBuild = script.name.startsWith("build") && !lines.some((line) => line.includes("--noEmit"));
    return CHECK_NAME.test(script.name) && !isBuild && lines.some(isChecker) && onlyChecks;
  });
  const servers = scripts.filter((script) => {
    const lines = linesOf(script);
    // One that starts a watcher of its own would start it inside this one.
    return (
      SERVER_NAME.test(script.name) &&
      lines.some(isServer) &&
      !lines.some((line) => /\b(gel|edgedb)[ -]watch/.test(line))
    );
  });
  const server = servers.find(({ name }) => name.includes("dev")) ?? servers[0];
  // In a monorepo, the check has to be one of the server's own code.
  const check = checks.find(({ folder }) => isWithin(folder, server?.folder ?? "."));
  if (!check || !server) return undefined;
  const endings = TYPE_CHECKERS.filter(({ step }) => linesOf(check).some((line) => step.test(line))).flatMap(
    (item) => item.endings,
  );
  return sourceGlobs(survey.files, check.folder, endings).length > 0 ? { check, endings, server } : undefined;
}

/** Adds the type check and the dev server, after the rules that generate code. */
export function planChain(
  facts: Facts,
  chain: Chain,
  generators: Generator[],
  generating: string[],
  draft: Draft,
): void {
  const { survey, book } = facts;
  const { check, endings, server } = chain;
  const generated = generators.flatMap((generator) => expectedOutputs(facts, generator, endings[0] ?? ""));
  const files = sourceGlobs([...survey.files, ...generated], check.folder, endings);
  const hasPackages = survey
    .named(/^(package\.json|pyproject\.toml)$/)
    .some((path) => posix.dirname(path) !== check.folder);
  const sources = {
    files: [files, "the code, generated or not"],
    ignore: [hasPackages ? ["**/.*/", "**/dist"] : [], "the packages' caches and build output"],
  } satisfies Record<string, [string[], string]>;
  const types = draft.addRule("types", {
    ...sources,
    script: [commandOf(check), `"${check.name}" in ${check.file} checks the types`],
    after: [generating, "it must not read half-written code"],
  });

  const steps = book.stepsOf(server);
  const reloads = steps.some((step) => RELOADING_SERVER.test(lineOf(step)));
  draft.addRule("dev", {
    ...(reloads
      ? { files: [[portable(server.file)], "the server reloads its own sources, so only this restarts it"] }
      : sources),
    script: [commandOf(server), `"${server.name}" in ${server.file} starts the dev server`],
    after: reloads
      ? [generating, "it starts once the code is generated"]
      : [[types], "a type error leaves the old copy serving"],
    service: [true, "it is meant to keep running"],
    ...readiness(steps),
  });
}

/** A glob for each top folder that holds source files. A glob for all would take in caches and build output. */
function sourceGlobs(files: string[], folder: string, endings: string[]): string[] {
  const endingOf = (path: string): string => posix.extname(path).slice(1);
  const sources = files
    .filter((path) => isWithin(folder, path) && endings.includes(endingOf(path)))
    .map((path) => posix.relative(folder, path))
    .filter((path) => !path.startsWith("."));
  const used = endings.filter((ending) => sources.some((path) => endingOf(path) === ending));
  const name = used.length > 1 ? `*.{${used.join()}}` : `*.${used[0]}`;
  const places = sources.map((path) => (path.includes("/") ? `${portable(path.split("/")[0] ?? "")}/**` : "."));
  return [...new Set(places)].sort().map((place) => posix.join(portable(folder), place, name));
}

/** A port is only taken from the script itself. A wrong guess would leave the server "starting" for ever. */
function readiness(steps: ShellCommand[]): Record<string, [string | number, string]> {
  const known = READY_LINES.find(({ step }) => steps.some((item) => step.test(lineOf(item))));
  if (known) return { "ready-pattern": [known.pattern, "the server prints this when it is up"] };
  const ports = steps.flatMap(({ words, assignments }) => flagValues([...assignments, ...words], "--port", "PORT"));
  const port = ports.map(Number).find((number) => Number.isInteger(number) && number > 0 && number < 65_536);
  return port === undefined ? {} : { "ready-port": [port, "the script names this port"] };
}
