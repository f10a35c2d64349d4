import { Option } from "commander";
import type { Flags } from "../flags.ts";
import { filled, milliseconds, oneOf, origin, repeated, whole } from "./values.ts";

/** One flag. Several commands can share it. */
export interface FlagOption {
  /** Such as `-C, --directory <dir>`. */
  usage: string;
  /** Without one, the help leaves the flag out. */
  help?: string;
  /** Its heading in the help. */
  group?: string;
  /** Throws commander's `InvalidArgumentError`. `earlier` is what it gave for the same flag before. */
  parse?(text: string, earlier?: string[]): unknown;
  conflicts?: keyof Flags;
  implies?: Flags;
}

export const DIRECTORY: FlagOption = { usage: "-C, --directory <dir>", help: "start in this folder", parse: filled };

const JSON_OUTPUT: FlagOption = { usage: "--json", help: "print events as JSON, one a line" };
const LOGFILE: FlagOption = { usage: "--logfile <file>", help: "append every run to this file", parse: filled };
const VOLUME: FlagOption[] = [
  { usage: "-v, --verbose", help: "show each run's files and command", conflicts: "quiet" },
  { usage: "-q, --quiet", help: "show failures only" },
];

export const RECORD = [JSON_OUTPUT, LOGFILE];
export const OUTPUT = [...VOLUME, ...RECORD];

export const HOOKS: FlagOption[] = [
  { usage: "--skip-hooks", help: "run no hooks (also GEL_SKIP_HOOKS=1)" },
  { usage: "--extend-gel-toml <file>", help: "add the hooks of this file", parse: filled },
];

export const DATA_LOSS_POLICIES = ["ask", "allow"];

export const DATA_LOSS: FlagOption = {
  usage: "--data-loss <policy>",
  help: "ask or allow (default: ask in a terminal)",
  parse: oneOf(...DATA_LOSS_POLICIES),
};

const SLOTS: FlagOption[] = [
  { usage: "--jobs <n>", help: "run at most this many rules at once", parse: whole(1) },
  { usage: "--serial", help: "run one rule at a time", conflicts: "jobs" },
];

const WATCHING: FlagOption[] = [
  { usage: "--only <rule>", help: "watch only this rule (repeatable)", parse: repeated },
  { usage: "--except <rule>", help: "leave this rule out (repeatable)", parse: repeated },
  { usage: "--debounce <time>", help: "quiet time before a run (default: 100ms)", parse: milliseconds(0) },
  ...SLOTS,
  { usage: "--run-on-start", help: "run every rule once at the start" },
  { usage: "--catch-up", help: "at the start, run what is out of date" },
  { usage: "--poll [interval]", help: "poll for changes (default: every 500ms)", parse: milliseconds(1) },
  { usage: "--no-exit-with-parent", help: "keep watching when the parent process ends" },
];

const DATABASE: FlagOption[] = [
  { usage: "-m, --migrate", help: "migrate on save, in dev mode" },
  { usage: "--monitor", help: "the same as --migrate", implies: { migrate: true } },
  DATA_LOSS,
  { usage: "--follow-git", help: "give each git branch a database branch of its own" },
  { usage: "--force-database-error", help: "show a schema error in your app's queries too" },
  { usage: "-s, --sync", help: "apply gel.local.toml, now and on save" },
  ...HOOKS,
];

/** The connection flags that `gel watch` takes. Its `--host` and `--port` are ours for the feed, which leaves `-H` and `-P`. */
const CONNECTION: FlagOption[] = [
  {
    usage: "-I, --instance <name>",
    help: "connect there, with no hooks; also --dsn, -H, -P and gel's other connection flags",
  },
  { usage: "-b, --branch <name>", help: "connect to this branch, and run no hooks" },
  ...[
    ...["--dsn", "--credentials-file", "-H", "-P", "--unix-path", "--container", "-d, --database", "-u, --user"],
    ...["--secret-key", "--tls-ca-file", "--tls-security", "--tls-server-name"],
    ...["--wait-until-available", "--connect-timeout"],
  ].map((flag) => ({ usage: `${flag} <value>` })),
  { usage: "--docker" },
];

const FEED: FlagOption[] = [
  { usage: "--serve", help: "serve the dashboard and the websocket feed" },
  { usage: "--port <n>", help: "0 picks one (default: the last one, or 5657)", parse: whole(0, 65_535) },
  { usage: "--host <address>", help: "listen here (default: 127.0.0.1)", parse: filled },
  { usage: "--allow-origin <origin>", help: "let that site's pages connect (repeatable)", parse: origin },
];

const under = (group: string, options: FlagOption[]): FlagOption[] => options.map((option) => ({ ...option, group }));

export const WATCH = [
  ...OUTPUT,
  ...under("Watching", WATCHING),
  ...under("Database", [...DATABASE, ...CONNECTION]),
  ...under("Feed", FEED),
];

export const RUN: FlagOption[] = [
  ...OUTPUT,
  ...SLOTS,
  { usage: "--changed", help: "only those whose files or script differ from their last successful run" },
];

export const ASKING = [{ usage: "--non-interactive", help: "do not ask" }, ...RECORD];

export const UNDO = [...ASKING, ...HOOKS, ...CONNECTION];

export const STATUS: FlagOption[] = [{ usage: "--json", help: "print the result as JSON" }];

export const VERIFY = [...VOLUME, ...STATUS, LOGFILE, ...HOOKS];

export const WAIT: FlagOption[] = [
  {
    usage: "--timeout <time>",
    help: "give up after this long, such as 30s, with exit status 124",
    parse: milliseconds(0),
  },
  ...VOLUME,
  ...STATUS,
];

export const INIT: FlagOption[] = [
  { usage: "--dry-run", help: "show what would change, and write nothing" },
  { usage: "--chain", help: "also add the project's type check and dev server" },
  { usage: "--non-interactive", help: "ask nothing, and say what was assumed" },
];

export const CHECK: FlagOption[] = [
  { usage: "--database", help: "also go through the CLI, the link, the server, migrations and the watch limit" },
  ...STATUS,
];

export const TAIL: FlagOption[] = [
  { usage: "--rule <rule>", help: "show only this rule (repeatable)", parse: repeated },
  {
    usage: "--since <seq>",
    help: 'start after this event, or "now" (default: all that is kept)',
    parse: (text) => (text === "now" ? text : whole(0)(text)),
  },
  ...VOLUME,
  JSON_OUTPUT,
];

export function toOption({ usage, help = "", group, parse, conflicts, implies }: FlagOption): Option {
  const option = new Option(usage, help).hideHelp(help === "");
  if (group) option.helpGroup(`${group}:`);
  if (conflicts) option.conflicts(conflicts);
  if (implies) option.implies(implies);
  if (parse) option.argParser((text, earlier: unknown) => parse(text, earlier as string[] | undefined));
  return option;
}

/** The connection flags that were given, to be passed on to `gel`. */
export function connectionArguments(flags: Flags): string[] {
  return CONNECTION.map(toOption).flatMap((option) => {
    const [flag, value] = [option.long ?? option.short, (flags as Record<string, unknown>)[option.attributeName()]];
    return value === undefined ? [] : value === true ? `${flag}` : `${flag}=${value}`;
  });
}
