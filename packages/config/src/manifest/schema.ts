import type * as z from "zod/mini";

/** One key of the manifest. The reader, its error messages and the JSON Schema are all made from these. */
export interface Field<Schema extends z.ZodMiniType = z.ZodMiniType> {
  /** Loads zod, so it is called only for a value that is not plain. */
  schema(): Schema;
  /** Whether the schema is sure to give this value back as it is. Most manifests hold no others. */
  isPlain?(value: unknown): boolean;
  /** Completes "… must be". */
  expected: string;
  example: string;
  description: string;
}

export type Fields = Record<string, Field>;
export type Values<F extends Fields> = { [Key in keyof F]?: z.output<ReturnType<F[Key]["schema"]>> };

type Checks = typeof import("./checks.ts").checks;

const isText = (value: unknown): boolean => typeof value === "string" && !value.includes("\0");
const isFilled = (value: unknown): boolean => isText(value) && value !== "";

function field<Schema extends z.ZodMiniType>(
  make: (checks: Checks) => Schema,
  expected: string,
  example: string,
  isPlain?: Field["isPlain"],
) {
  const schema = (): Schema => make(require("./checks.ts").checks);
  return (description: string): Field<Schema> => ({ schema, isPlain, expected, example, description });
}

const DURATION = 'a whole number of milliseconds or a duration such as "250ms", "5s" or "2m", 24 days at most';
const delay = field((is) => is.milliseconds(0), DURATION, '"250ms"');
const flag = field(
  (is) => is.flag(),
  "true or false",
  "true",
  (value) => typeof value === "boolean",
);
const globs = field(
  (is) => is.globs(),
  "a list of globs",
  '["queries/**/*.edgeql"]',
  (value) => Array.isArray(value) && value.every(isText),
);
const text = (expected: string, example: string) => field((is) => is.text(), expected, example, isText);
const filled = (expected: string, example: string) => field((is) => is.filled(), expected, example, isFilled);

export const SCRIPT = text("one string", '"make generate"')("The shell script to run, in the project's root.");

const debounce = delay("How long files must be quiet before a run starts.");

/** The RFC's spelling, a likely correction of it, and ours. */
export const DEBOUNCE_FIELDS = { "debounce-delay": debounce, "deboucer-delay": debounce, "debouncer-delay": debounce };

export const RULE_FIELDS = {
  files: globs("The files that trigger the rule, as globs from the project's root. !glob excludes."),
  script: SCRIPT,
  name: filled("a string that is not empty", '"queries"')("The rule's name in output, commands and events."),
  ignore: globs("Globs to leave out."),
  ...DEBOUNCE_FIELDS,
  "on-busy": field(
    (is) => is.onBusy(),
    '"queue" or "restart"',
    '"restart"',
    (value) => value === "queue" || value === "restart",
  )("On a change during a run: queue one more run, or stop this one and start again."),
  "run-on-start": flag("Run once when watching starts."),
  timeout: field(
    (is) => is.milliseconds(1),
    `${DURATION}, and not 0`,
    '"30s"',
  )("Stop a run that takes longer than this."),
  "retry-delay": delay("Retry a failed run after this long."),
  "retry-attempts": field((is) => is.whole(0), "a whole number", "3")("Retry a failed run at most this many times."),
  "pass-paths": flag('Give the script the changed files as "$@".'),
  "gel-config": field(
    (is) => is.settingNames(),
    "the name of a database setting: letters, digits and underscores",
    '"query_execution_timeout"',
  )("A database setting whose changes trigger the rule."),
};

export const SETTING_FIELDS = {
  ...DEBOUNCE_FIELDS,
  logfile: filled("a file's path", '"watch.log"')("A file that every run is appended to."),
  ignore: globs("Globs that no rule sees."),
  gitignore: flag("Leave out what git ignores."),
  poll: field(
    (is) => is.poll(),
    `true, false or an interval above zero: ${DURATION}`,
    "true",
  )("Look for changes at an interval, for mounts that send no events."),
  jobs: field((is) => is.whole(1), "a whole number, 1 or more", "4")("How many rules may run at once."),
  "catch-up": flag("At start, run the rules whose files changed since their last successful run."),
  shell: field(
    (is) => is.command(),
    "a list of a command and its arguments",
    '["bash", "-c"]',
  )("The command that is given each script."),
};

export const SCHEMA_DIR = text("a folder's path", '"dbschema"')("The folder that holds the schema.");
