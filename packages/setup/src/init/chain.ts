import { posix } from "node:path";
import type { Script } from "../survey/scripts/find-scripts.ts";
import type { ShellCommand } from "../survey/shell.ts";
import { flagValues, inFolder, joinCommands } from "../survey/shell.ts";
import { isWithin } from "../survey/survey.ts";
import type { Conversation } from "./conversation.ts";
import type { Draft, RuleKeys } from "./draft.ts";
import type { Facts } from "./generators/generator.ts";
import { portable } from "./rules.ts";

const CHECK_NAME = /type|check|tsc|mypy|pyright/;
const SERVER_NAME = /^(dev|start:dev|serve|server|run|(dev|run)[:_-](api|app|server|web|next|vite)|start)$/;
/** These pick up a changed source file by themselves. */
const RELOADING_SERVER =
  /(^|[ /])(vite( dev| -|$)|(next|nuxt|nuxi|astro|remix|react-router|vinxi|wrangler|fastapi) dev|remix vite:dev|nodemon|tsx watch|ts-node-dev|manage\.py runserver|(node|bun|deno|nest|uvicorn|flask|litestar) .*--(watch|hot|hmr|reload|debug))/;
/** One that runs a build's output would not see the change. */
const PLAIN_SERVER = /(^|[ /])((node|bun|tsx|ts-node|deno) .*\.m?ts( |$)|uvicorn |flask .*run)/;
const TYPE_CHECKERS = [
  { step: /(^|[ /])(tsc|tsgo|vue-tsc|svelte-check)( |$)/, endings: ["ts", "tsx", "mts", "vue", "svelte"] },
  { step: /(^|[ /])(mypy|(based)?pyright|ty check|pyrefly check)( |$)/, endings: ["py"] },
];
/** Some projects call it "dev" to set up for development. */
const INSTALLS = /^(echo |.*\b(uv (sync|venv)|(uv pip|pip3?|poetry|pdm|npm|pnpm|yarn|bun|pre-commit) (install|ci))\b)/;
const PREPARES_TYPES = /svelte-kit sync|typegen|^echo /;
const READY_LINES = [
  { step: /(^|[ /])(vite( |$)|next dev)/, pattern: "[Rr]eady in" },
  { step: /uvicorn|fastapi dev/, pattern: "Application startup complete" },
];

/** What servers tend to print when they are up. */
const ANY_READY_LINE = String.raw`(?i:\b(ready|listening|running|serving|started)\b|://\S+:\d+)`;
const PORT_IN_CODE = /(?:\.listen\(\s*|\bport\b["']?\s*[:=](?:[^\n;,]*?(?:\|\||\?\?))?\s*["']?)(\d{4,5})\b/i;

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
export function findChain({ survey, scripts }: Facts): Chain | undefined {
  const isChecker = (line: string): boolean => TYPE_CHECKERS.some(({ step }) => step.test(line));
  const isServer = (line: string): boolean => RELOADING_SERVER.test(line) || PLAIN_SERVER.test(line);
  const endsByItself = (line: string): boolean => isChecker(line) || INSTALLS.test(line);
  const hasPart = survey.project.rules.some(
    ({ script, service, onBusy }) =>
      service || onBusy === "restart" || scripts.unfold(script).map(lineOf).some(isChecker),
  );
  if (hasPart) return undefined;

  const callable = scripts.all.filter(({ call, folder }) => call !== undefined && isWithin(".", folder));
  const linesOf = (script: Script): string[] => scripts.stepsOf(script).map(lineOf);
  const checks = callable.filter((script) => {
    const lines = linesOf(script);
    const onlyChecks = lines.every(
      (line) => (isChecker(line) || PREPARES_TYPES.test(line)) && !/ (-w|--watch)\b/.test(line),
    );
    const isBuild = script.name.startsWith("build") && !lines.some((line) => line.includes("--noEmit"));
    return CHECK_NAME.test(script.name) && !isBuild && lines.some(isChecker) && onlyChecks;
  });
  const servers = callable.filter((script) => {
    const lines = linesOf(script);
    // One that starts a watcher of its own would start it inside this one.
    return (
      SERVER_NAME.test(script.name) &&
      (lines.some(isServer) || (script.name.includes("dev") && !lines.every(endsByItself))) &&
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
  const used = endings.filter((ending) =>
    survey.files.some((path) => isWithin(check.folder, path) && path.endsWith(`.${ending}`)),
  );
  return used.length > 0 ? { check, endings: used, server } : undefined;
}

/** Adds the type check and the dev server, after the rules that generate code. */
export async function planChain(
  facts: Facts,
  chain: Chain,
  generating: string[],
  draft: Draft,
  conversation: Conversation,
): Promise<void> {
  const { check, endings, server } = chain;
  const folder = portable(check.folder);
  const name = endings.length > 1 ? `*.{${endings.join()}}` : `*.${endings[0]}`;
  const output = endings.includes("py") ? ["**/site-packages"] : ["**/dist", posix.join(folder, "build")];
  const sources: RuleKeys = {
    files: [[posix.join(folder, "**", name)], "the code, generated or not"],
    ignore: [["**/.*/", ...output], "caches, and what is built or installed"],
  };
  const types = draft.addRule("types", {
    ...sources,
    script: [commandOf(check), `"${check.name}" in ${check.file} checks the types`],
    after: [generating, "it must not read half-written code"],
  });

  const steps = facts.scripts.stepsOf(server);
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
    ...(await readiness(facts, steps, conversation)),
  });
}

/** Without a sign that it is up, a server that throws on its first line would count as ready. */
async function readiness({ survey }: Facts, steps: ShellCommand[], conversation: Conversation): Promise<RuleKeys> {
  const known = READY_LINES.find(({ step }) => steps.some((item) => step.test(lineOf(item))));
  if (known) return { "ready-pattern": [known.pattern, "the server prints this when it is up"] };
  const isPort = (text = ""): boolean => /^[1-9]\d*$/.test(text) && Number(text) < 65_536;
  const named = steps
    .flatMap(({ words, assignments }) => flagValues([...assignments, ...words], "--port", "PORT"))
    .find(isPort);
  if (named) return { "ready-port": [Number(named), "the script names this port"] };
  // A `.env` may set another port than the one in the code.
  const code = survey.read(
    ...steps.flatMap(({ words, folder }) => words.slice(1).map((word) => inFolder(folder, word))),
  );
  const found =
    /^PORT=["']?(\d+)/m.exec(survey.read(posix.join(steps[0]?.folder ?? ".", ".env")))?.[1] ??
    PORT_IN_CODE.exec(code)?.[1];
  if (isPort(found)) return { "ready-port": [Number(found), "the server's code or its .env names this port"] };
  const answer = await conversation.ask("On which port does the dev server listen? (Enter to go by its output)");
  if (isPort(answer)) return { "ready-port": [Number(answer), "you named this port"] };
  return {
    "ready-pattern": [
      ANY_READY_LINE,
      "a guess. If the server prints no such line when it is up, give ready-port in its place",
    ],
  };
}
