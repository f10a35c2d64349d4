import * as z from "zod/mini";
import { DURATION_PATTERN, parseDuration } from "../duration.ts";

/** One key of the manifest. The reader, its error messages and the JSON Schema are all made from these. */
export interface Field<Schema extends z.ZodMiniType = z.ZodMiniType> {
  /** Made when the key is met: a manifest uses few of them, and making them all would slow each start. */
  schema(): Schema;
  /** Completes "… must be". */
  expected: string;
  example: string;
  description: string;
}

export type Fields = Record<string, Field>;
export type Values<F extends Fields> = { [Key in keyof F]?: z.output<ReturnType<F[Key]["schema"]>> };

const text = () => z.string().check(z.refine((value) => !value.includes("\0")));
const filled = () => text().check(z.minLength(1));
const whole = (least: number) => z.int().check(z.minimum(least));

function listOf(item: z.ZodMiniString<string>) {
  return z.pipe(
    z.union([item, z.array(item)]),
    z.transform((value) => [value].flat()),
  );
}

function milliseconds(least: number) {
  const written = z.union([whole(least), z.string().check(z.regex(DURATION_PATTERN))]);
  return z.pipe(
    written.check(z.refine((value) => (parseDuration(value) ?? -1) >= least)),
    z.transform((value) => parseDuration(value) ?? least),
  );
}

function field<Schema extends z.ZodMiniType>(schema: () => Schema, expected: string, example: string) {
  return (description: string): Field<Schema> => ({ schema, expected, example, description });
}

const DURATION = 'a whole number of milliseconds or a duration such as "250ms", "5s" or "2m", 24 days at most';
const delay = field(() => milliseconds(0), DURATION, '"250ms"');
const flag = field(() => z.boolean(), "true or false", "true");
const globs = field(() => listOf(text()), "a list of globs", '["queries/**/*.edgeql"]');

export const SCRIPT = field(text, "one string", '"make generate"')("The shell script to run, in the project's root.");

const debounce = delay("How long files must be quiet before a run starts.");

/** The RFC's spelling, a likely correction of it, and ours. */
export const DEBOUNCE_FIELDS = { "debounce-delay": debounce, "deboucer-delay": debounce, "debouncer-delay": debounce };

export const RULE_FIELDS = {
  files: globs("The files that trigger the rule, as globs from the project's root. !glob excludes."),
  script: SCRIPT,
  name: field(filled, "a string that is not empty", '"queries"')("The rule's name in output, commands and events."),
  ignore: globs("Globs to leave out."),
  ...DEBOUNCE_FIELDS,
  "on-busy": field(
    () => z.enum(["queue", "restart"]),
    '"queue" or "restart"',
    '"restart"',
  )("On a change during a run: queue one more run, or stop this one and start again."),
  "run-on-start": flag("Run once when watching starts."),
  timeout: field(() => milliseconds(1), `${DURATION}, and not 0`, '"30s"')("Stop a run that takes longer than this."),
  "retry-delay": delay("Retry a failed run after this long."),
  "retry-attempts": field(() => whole(0), "a whole number", "3")("Retry a failed run at most this many times."),
  "pass-paths": flag('Give the script the changed files as "$@".'),
  "gel-config": field(
    () => listOf(z.string().check(z.regex(/^[A-Za-z_][A-Za-z0-9_]*$/))),
    "the name of a database setting: letters, digits and underscores",
    '"query_execution_timeout"',
  )("A database setting whose changes trigger the rule."),
};

export const SETTING_FIELDS = {
  ...DEBOUNCE_FIELDS,
  logfile: field(filled, "a file's path", '"watch.log"')("A file that every run is appended to."),
  ignore: globs("Globs that no rule sees."),
  gitignore: flag("Leave out what git ignores."),
  poll: field(
    () => z.union([z.boolean(), milliseconds(1)]),
    `true, false or an interval above zero: ${DURATION}`,
    "true",
  )("Look for changes at an interval, for mounts that send no events."),
  jobs: field(() => whole(1), "a whole number, 1 or more", "4")("How many rules may run at once."),
  "catch-up": flag("At start, run the rules whose files changed since their last successful run."),
  shell: field(
    () => z.array(filled()).check(z.minLength(1)),
    "a list of a command and its arguments",
    '["bash", "-c"]',
  )("The command that is given each script."),
};

export const SCHEMA_DIR = field(text, "a folder's path", '"dbschema"')("The folder that holds the schema.");
