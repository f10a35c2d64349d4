import { resolve } from "node:path";
import { DEFAULT_POLL_MS, type Overrides, parseDuration } from "@gel-watch/config";
import { InvalidArgumentError, Option } from "commander";

/** Every flag, as commander hands them over. */
export interface Flags {
  directory?: string;
  verbose?: boolean;
  quiet?: boolean;
  json?: boolean;
  logfile?: string;
  debounce?: number;
  jobs?: number;
  serial?: boolean;
  poll?: number | true;
  catchUp?: boolean;
  runOnStart?: boolean;
  exitWithParent?: boolean;
  migrate?: boolean;
  sync?: boolean;
  forceDatabaseError?: boolean;
  changed?: boolean;
  dryRun?: boolean;
  serve?: boolean;
  port?: number;
  host?: string;
  allowOrigin?: string[];
  rule?: string[];
  since?: number | "now";
  skipHooks?: boolean;
  extendGelToml?: string;
}

function milliseconds(least: number): (text: string) => number {
  return (text) => {
    const ms = parseDuration(/^\d+$/.test(text) ? Number(text) : text);
    if (ms !== undefined && ms >= least) return ms;
    throw new InvalidArgumentError(
      `Give milliseconds${least > 0 ? " above zero" : ""}, or a time such as 250ms or 2s.`,
    );
  };
}

function whole(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
    throw new InvalidArgumentError(`Give a whole number${range}.`);
  };
}

function filled(text: string): string {
  if (text === "") throw new InvalidArgumentError("It cannot be empty.");
  return text;
}

export function directoryFlag(): Option {
  return new Option("-C, --directory <dir>", "start in this folder").argParser(filled);
}

export function recordFlags(): Option[] {
  return [
    new Option("--json", "print events as JSON, one a line"),
    new Option("--logfile <file>", "append every run to this file").argParser(filled),
  ];
}

export function outputFlags(): Option[] {
  return [
    new Option("-v, --verbose", "show each run's files and command").conflicts("quiet"),
    new Option("-q, --quiet", "show failures only"),
    ...recordFlags(),
  ];
}

export function hookFlags(): Option[] {
  return [
    new Option("--skip-hooks", "run no hooks (also GEL_SKIP_HOOKS=1)"),
    new Option("--extend-gel-toml <file>", "add the hooks of this file").argParser(filled),
  ];
}

export function databaseFlags(): Option[] {
  return [
    new Option("-m, --migrate", "migrate on save, in dev mode: can drop data"),
    new Option("--monitor", "the same as --migrate").implies({ migrate: true }),
    new Option("--force-database-error", "show a schema error in your app's queries too"),
    new Option("-s, --sync", "apply gel.local.toml, now and on save"),
    ...hookFlags(),
  ];
}

export function slotFlags(): Option[] {
  return [
    new Option("--jobs <n>", "run at most this many rules at once").argParser(whole(1)),
    new Option("--serial", "run one rule at a time").conflicts("jobs"),
  ];
}

export function watchFlags(): Option[] {
  return [
    new Option("--debounce <time>", "quiet time before a run (default: 100ms)").argParser(milliseconds(0)),
    ...slotFlags(),
    new Option("--run-on-start", "run every rule once at the start"),
    new Option("--catch-up", "at the start, run what is out of date"),
    new Option("--poll [interval]", "poll for changes (default: every 500ms)").argParser(milliseconds(1)),
    new Option("--no-exit-with-parent", "keep watching when the parent process ends"),
  ];
}

/** The connection flags that `gel watch` takes. Its `--host` and `--port` are ours for the feed, which leaves `-H` and `-P`. */
const CONNECTION: Record<string, string> = {
  "-I, --instance <name>": "connect there, with no hooks; also --dsn, -H, -P and gel's other connection flags",
  "-b, --branch <name>": "connect to this branch, and run no hooks",
  ...Object.fromEntries(
    [
      ...[
        "--dsn",
        "--credentials-file",
        "-H",
        "-P",
        "--unix-path",
        "--container",
        "-d, --database",
        "-u, --user",
        "--secret-key",
      ].map((flag) => `${flag} <value>`),
      ...["--tls-ca-file", "--tls-security", "--tls-server-name", "--wait-until-available", "--connect-timeout"].map(
        (flag) => `${flag} <value>`,
      ),
      "--docker",
    ].map((flag) => [flag, ""]),
  ),
};

export function connectionFlags(): Option[] {
  return Object.entries(CONNECTION).map(([flags, help]) => new Option(flags, help).hideHelp(help === ""));
}

/** The connection flags that were given, to be passed on to `gel`. */
export function connectionArguments(flags: Flags): string[] {
  return connectionFlags().flatMap((option) => {
    const [flag, value] = [option.long ?? option.short, (flags as Record<string, unknown>)[option.attributeName()]];
    return value === undefined ? [] : value === true ? `${flag}` : `${flag}=${value}`;
  });
}

/** Gives options a heading in the help. */
export function under(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(`${heading}:`));
}

function origin(text: string, earlier: string[] = []): string[] {
  const url = URL.parse(text);
  if (!url?.host) throw new InvalidArgumentError("Give a scheme and a host, such as http://localhost:3000.");
  return [...earlier, `${url.protocol}//${url.host}`];
}

export function serveFlags(): Option[] {
  return [
    new Option("--serve", "serve the dashboard and the websocket feed"),
    new Option("--port <n>", "0 picks one (default: the last one, or 5657)").argParser(whole(0, 65_535)),
    new Option("--host <address>", "listen here (default: 127.0.0.1)").argParser(filled),
    new Option("--allow-origin <origin>", "let that site's pages connect (repeatable)").argParser(origin),
  ];
}

export function tailFlags(): Option[] {
  return [
    new Option("--rule <name>", "show only this rule (repeatable)").argParser((name, earlier: string[] = []) => [
      ...earlier,
      name,
    ]),
    new Option("--since <seq>", 'start after this event, or "now" (default: all that is kept)').argParser((text) =>
      text === "now" ? text : whole(0)(text),
    ),
    ...outputFlags().filter(({ long }) => long !== "--logfile"),
  ];
}

export function startFolder({ directory = "." }: Flags): string {
  return directory;
}

export function overridesOf(flags: Flags): Overrides {
  return {
    debounceMs: flags.debounce,
    logfile: flags.logfile && resolve(flags.logfile),
    pollMs: flags.poll === true ? DEFAULT_POLL_MS : flags.poll,
    jobs: flags.serial ? 1 : flags.jobs,
    catchUp: flags.catchUp,
    runOnStart: flags.runOnStart,
  };
}
