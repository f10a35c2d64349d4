import { Option } from "commander";
import type { Flags } from "../flags.ts";
import { filled, milliseconds, oneOf, origin, repeated, whole } from "./values.ts";

/** Without a `help`, the help leaves it out. `parse` throws commander's `InvalidArgumentError`. Several commands can share one. */
function flag<Value>(usage: string, help = "", parse?: (text: string, earlier: Value) => Value): Option {
  const option = new Option(usage, help).hideHelp(help === "");
  return parse ? option.argParser(parse) : option;
}

export const DIRECTORY = flag("-C, --directory <dir>", "start in this folder", filled);

const JSON_OUTPUT = flag("--json", "print events as JSON, one a line");
const LOGFILE = flag("--logfile <file>", "append every run to this file", filled);
const VOLUME = [
  flag("-v, --verbose", "show each run's files and command").conflicts("quiet"),
  flag("-q, --quiet", "show failures only"),
];

export const RECORD = [JSON_OUTPUT, LOGFILE];
export const OUTPUT = [...VOLUME, ...RECORD];

export const HOOKS = [
  flag("--skip-hooks", "run no hooks (also GEL_SKIP_HOOKS=1)"),
  flag("--extend-gel-toml <file>", "add the hooks of this file", filled),
];

export const DATA_LOSS_POLICIES = ["ask", "allow"];

export const DATA_LOSS = flag(
  "--data-loss <policy>",
  "ask or allow (default: ask in a terminal)",
  oneOf(...DATA_LOSS_POLICIES),
);

const SLOTS = [
  flag("--jobs <n>", "run at most this many rules at once", whole(1)),
  flag("--serial", "run one rule at a time").conflicts("jobs"),
];

const WATCHING = [
  flag("--only <rule>", "watch only this rule (repeatable)", repeated),
  flag("--except <rule>", "leave this rule out (repeatable)", repeated),
  flag("--debounce <time>", "quiet time before a run (default: 100ms)", milliseconds(0)),
  ...SLOTS,
  flag("--run-on-start", "run every rule once at the start"),
  flag("--catch-up", "at the start, run what is out of date"),
  flag("--poll [interval]", "poll for changes (default: every 500ms)", milliseconds(1)),
  flag("--no-exit-with-parent", "keep watching when the parent process ends"),
];

const DATABASE = [
  flag("-m, --migrate", "migrate on save, in dev mode"),
  flag("--monitor", "the same as --migrate").implies({ migrate: true }),
  DATA_LOSS,
  flag("--follow-git", "give each git branch a database branch of its own"),
  flag("--force-database-error", "show a schema error in your app's queries too"),
  flag("-s, --sync", "apply gel.local.toml, now and on save"),
  ...HOOKS,
];

/** The connection flags that `gel watch` takes. Its `--host` and `--port` are ours for the feed, which leaves `-H` and `-P`. */
const CONNECTION = [
  flag("-I, --instance <name>", "connect there, with no hooks; also --dsn, -H, -P and gel's other connection flags"),
  flag("-b, --branch <name>", "connect to this branch, and run no hooks"),
  ...[
    ...["--dsn", "--credentials-file", "-H", "-P", "--unix-path", "--container", "-d, --database", "-u, --user"],
    ...["--secret-key", "--tls-ca-file", "--tls-security", "--tls-server-name"],
    ...["--wait-until-available", "--connect-timeout"],
  ].map((name) => flag(`${name} <value>`)),
  flag("--docker"),
];

const FEED = [
  flag("--serve", "serve the dashboard and the websocket feed"),
  flag("--port <n>", "0 picks one (default: the last one, or 5657)", whole(0, 65_535)),
  flag("--host <address>", "listen here (default: 127.0.0.1)", filled),
  flag("--allow-origin <origin>", "let that site's pages connect (repeatable)", origin),
];

function under(group: string, options: Option[]): Option[] {
  return options.map((shared) => Object.assign(new Option(shared.flags), shared).helpGroup(`${group}:`));
}

export const WATCH = [
  ...OUTPUT,
  ...under("Watching", WATCHING),
  ...under("Database", [...DATABASE, ...CONNECTION]),
  ...under("Feed", FEED),
];

export const RUN = [
  ...OUTPUT,
  ...SLOTS,
  flag("--changed", "only those whose files or script differ from their last successful run"),
];

export const ASKING = [flag("--non-interactive", "do not ask"), ...RECORD];

export const UNDO = [...ASKING, ...HOOKS, ...CONNECTION];

export const STATUS = [flag("--json", "print the result as JSON")];

export const VERIFY = [...VOLUME, ...STATUS, LOGFILE, ...HOOKS];

export const WAIT = [
  flag("--timeout <time>", "give up after this long, such as 30s, with exit status 124", milliseconds(0)),
  ...VOLUME,
  ...STATUS,
];

export const INIT = [
  flag("--dry-run", "show what would change, and write nothing"),
  flag("--chain", "also add the project's type check and dev server"),
  flag("--non-interactive", "ask nothing, and say what was assumed"),
];

export const CHECK = [
  flag("--database", "also go through the CLI, the link, the server, migrations and the watch limit"),
  ...STATUS,
];

export const TAIL = [
  flag("--rule <rule>", "show only this rule (repeatable)", repeated),
  flag("--since <seq>", 'start after this event, or "now" (default: all that is kept)', (text) =>
    text === "now" ? text : whole(0)(text),
  ),
  ...VOLUME,
  JSON_OUTPUT,
];

/** The connection flags that were given, to be passed on to `gel`. */
export function connectionArguments(flags: Flags): string[] {
  return CONNECTION.flatMap((option) => {
    const [name, value] = [option.long ?? option.short, (flags as Record<string, unknown>)[option.attributeName()]];
    return value === undefined ? [] : value === true ? `${name}` : `${name}=${value}`;
  });
}
