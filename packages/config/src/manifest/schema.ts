import * as z from "zod/mini";
import { DURATION_PATTERN, parseDuration } from "../duration.ts";

/** One key of the manifest. The reader, its error messages and the JSON Schema are all made from these. */
export interface Field<Schema extends z.ZodMiniType = z.ZodMiniType> {
  schema: Schema;
  /** Completes "… must be". */
  expected: string;
  example: string;
  description: string;
}

export type Fields = Record<string, Field>;
export type Values<F extends Fields> = { [Key in keyof F]?: z.output<F[Key]["schema"]> };

const text = z.string().check(z.refine((value) => !value.includes("\0")));
const nonEmptyText = text.check(z.minLength(1));
const wholeNumber = (least: number) => z.int().check(z.minimum(least));

/** One string stands for a list of one. */
function listOf(item: z.ZodMiniString<string>) {
  return z.pipe(
    z.union([item, z.array(item)]),
    z.transform((value) => [value].flat()),
  );
}

function milliseconds(least: number) {
  const written = z.union([wholeNumber(least), z.string().check(z.regex(DURATION_PATTERN))]);
  return z.pipe(
    written.check(z.refine((value) => (parseDuration(value) ?? -1) >= least)),
    z.transform((value) => parseDuration(value) ?? least),
  );
}

const DURATION = 'a whole number of milliseconds or a duration such as "250ms", "5s" or "2m", 24 days at most';

const DELAY = { schema: milliseconds(0), expected: DURATION, example: '"250ms"' };
const FLAG = { schema: z.boolean(), expected: "true or false", example: "true" };
const GLOBS = { schema: listOf(text), expected: "a list of globs", example: '["queries/**/*.edgeql"]' };

export const SCRIPT = {
  schema: text,
  expected: "one string",
  example: '"make generate"',
  description: "The shell script to run, in the project's root.",
};

export const SCHEMA_DIR = {
  schema: text,
  expected: "a folder's path",
  example: '"dbschema"',
  description: "The folder that holds the schema.",
};

const DEBOUNCE = { ...DELAY, description: "How long files must be quiet before a run starts." };

/** Our spelling, the RFC's, and a likely correction of the RFC's. */
export const DEBOUNCE_FIELDS = { "debounce-delay": DEBOUNCE, "deboucer-delay": DEBOUNCE, "debouncer-delay": DEBOUNCE };

/** Settings that a rule can also give for itself. */
const SHARED_FIELDS = {
  ...DEBOUNCE_FIELDS,
  "skip-unchanged": { ...FLAG, description: "Do not run where the files have the bytes of the last successful run." },
  "error-pattern": {
    schema: z.union([nonEmptyText, z.literal(false)]),
    expected: "one regular expression that is not empty, or false",
    example: "'^ERROR (?<file>\\S+):(?<line>\\d+) (?<message>.*)'",
    description:
      "A regular expression. A line of output that matches fails the run. The groups file, line, column, message and hint make a diagnostic. false turns the built-in patterns off too.",
  },
};

export const RULE_FIELDS = {
  files: {
    ...GLOBS,
    description: "The files that trigger the rule, as globs from the project's root. !glob excludes.",
  },
  script: SCRIPT,
  name: {
    schema: nonEmptyText,
    expected: "a string that is not empty",
    example: '"queries"',
    description: "The rule's name in output, commands and events.",
  },
  ignore: { ...GLOBS, description: "Globs to leave out." },
  ...SHARED_FIELDS,
  "on-busy": {
    schema: z.enum(["queue", "restart"]),
    expected: '"queue" or "restart"',
    example: '"restart"',
    description: "On a change during a run: queue one more run, or stop this one and start again.",
  },
  "run-on-start": { ...FLAG, description: "Run once when watching starts." },
  timeout: {
    schema: milliseconds(1),
    expected: `${DURATION}, and not 0`,
    example: '"30s"',
    description: "Stop a run that takes longer than this, or a service that takes longer to get ready.",
  },
  "stop-timeout": { ...DELAY, example: '"10s"', description: "How long a script has from SIGTERM to SIGKILL." },
  "retry-delay": { ...DELAY, description: "Retry a failed run after this long." },
  "retry-attempts": {
    schema: wholeNumber(0),
    expected: "a whole number",
    example: "3",
    description: "Retry a failed run at most this many times.",
  },
  "pass-paths": { ...FLAG, description: 'Give the script the changed files as "$@".' },
  "gel-config": {
    schema: listOf(z.string().check(z.regex(/^[A-Za-z_][A-Za-z0-9_]*$/))),
    expected: "the name of a database setting: letters, digits and underscores",
    example: '"query_execution_timeout"',
    description: "A database setting whose changes trigger the rule.",
  },
  "gel-schema": {
    schema: z.union([z.boolean(), z.literal("queries")]),
    expected: 'true, false or "queries"',
    example: "true",
    description:
      'Also run when the schema in the database changes, whoever changes it. With "queries", only if that can alter one of the rule\'s .edgeql files.',
  },
  after: {
    schema: listOf(nonEmptyText),
    expected: "a list of rules' names",
    example: '["queries"]',
    description: "Rules that come first. This rule waits while one is due or running, and while one has failed.",
  },
  "wait-for-migration": {
    ...FLAG,
    example: "false",
    description: "Whether the rule waits for a migration. false is for rules that do not use the database.",
  },
  service: {
    ...FLAG,
    description: "The script is meant to keep running. It starts with the watcher, and restarts on a change.",
  },
  "ready-pattern": {
    schema: nonEmptyText,
    expected: "one regular expression that is not empty",
    example: "'listening on'",
    description: "A regular expression. The service is ready when a line of its output matches.",
  },
  "ready-port": {
    schema: wholeNumber(1).check(z.maximum(65_535)),
    expected: "a port: a whole number from 1 to 65535",
    example: "3000",
    description: "The service is ready when this port on loopback accepts a connection.",
  },
};

export const SETTING_FIELDS = {
  ...SHARED_FIELDS,
  logfile: {
    schema: nonEmptyText,
    expected: "a file's path",
    example: '"watch.log"',
    description: "A file that every run is appended to.",
  },
  ignore: { ...GLOBS, description: "Globs that no rule sees." },
  gitignore: { ...FLAG, description: "Leave out what git ignores." },
  poll: {
    schema: z.union([z.boolean(), milliseconds(1)]),
    expected: `true, false or an interval above zero: ${DURATION}`,
    example: "true",
    description: "Look for changes at an interval, for mounts that send no events.",
  },
  jobs: {
    schema: wholeNumber(1),
    expected: "a whole number, 1 or more",
    example: "4",
    description: "How many rules may run at once.",
  },
  "catch-up": { ...FLAG, description: "At start, run the rules whose files changed since their last successful run." },
  shell: {
    schema: z.array(nonEmptyText).check(z.minLength(1)),
    expected: "a list of a command and its arguments",
    example: '["bash", "-c"]',
    description: "The command that is given each script.",
  },
  "data-loss": {
    schema: z.enum(["ask", "allow"]),
    expected: '"ask" or "allow"',
    example: '"ask"',
    description: "Whether a dev-mode migration that would lose data waits for you, or is applied after a dump.",
  },
  "plan-from-edits": {
    ...FLAG,
    example: "false",
    description: "Whether a watcher works out the DDL of an everyday edit itself. With false, the server plans all.",
  },
  "follow-git": {
    ...FLAG,
    description: "With --migrate, give each git branch a database branch of its own, and switch with git.",
  },
  seed: {
    ...SCRIPT,
    example: '"gel query -f seed.edgeql"',
    description: "A script that fills a newly migrated, empty branch, for reset and scratch. GEL_BRANCH names it.",
  },
  queries: {
    ...GLOBS,
    description: "The query files that a migration is checked against. Left out, all .edgeql files.",
  },
};
