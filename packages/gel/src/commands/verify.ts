import type { Rule } from "@gel-watch/config";
import { runOnce, unplaced } from "@gel-watch/engine";
import type { Diagnostic, RunFinished } from "@gel-watch/events";
import { isOk } from "@gel-watch/events";
import { unstagedFiles } from "@gel-watch/git";
import { counted, howEnded } from "@gel-watch/text";
import { Scratch } from "../branches/scratch.ts";
import { needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { START_WRITING } from "../edgeql/statements.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { operation } from "../operation.ts";
import { errorsOf } from "../plan/breaks.ts";
import type { SchemaChange } from "../plan/changes.ts";
import type { Progress } from "../progress.ts";
import { atDeclaration } from "../schema/declaration.ts";
import type { SchemaFiles } from "../schema/files.ts";
import { readSchemaFiles } from "../schema/files.ts";
import { readQueries } from "../schema/queries.ts";
import { SchemaProblem } from "../schema/script.ts";
import type { Check, CheckOutcome } from "./checklist.ts";
import { checklist } from "./checklist.ts";
import { findServer } from "./common.ts";
import type { WrittenFiles } from "./written-files.ts";
import { followWrites } from "./written-files.ts";

const passed = (message: string): CheckOutcome => ({ state: "ok", message });
const skipped = (message: string): CheckOutcome => ({ state: "skipped", message });

function failed(message: string, diagnostics: Diagnostic[], remedy: string): CheckOutcome {
  return { state: "failed", message, diagnostics, remedy };
}

/** Checks on a scratch branch that the project is as a commit should have it. `rules` are those to run. */
export async function verifyProject(context: Context, rules: Rule[]): Promise<Check[]> {
  const checks = await checklist(
    ["history", "schema", "queries", "hooks", "rules", "generated"],
    examine(context, rules),
  );
  return checks.map(({ diagnostics = [], remedy, ...check }) => ({ ...check, diagnostics, remedy }));
}

/** Yields what each check has found, until one leaves nothing for the rest to work on. */
async function* examine(context: Context, rules: Rule[]): AsyncGenerator<CheckOutcome> {
  const { project, runs, signal } = context;
  const files = readSchemaFiles(project);
  await using scratch = new Scratch(context, needCredentials(await findServer(context)));
  const step = <Result>(what: string, work: (progress: Progress) => Promise<Result>): Promise<Result | SchemaProblem> =>
    operation(context, "verify", what, work).catch((error) =>
      error instanceof SchemaProblem ? error : Promise.reject(error),
    );

  const replay = await step("replay the migration files", (progress) => scratch.createFromHistory(files, progress));
  if (replay instanceof SchemaProblem)
    return yield failed("the migration files do not replay", [replay.diagnostic], "Fix that file, and verify again.");
  yield checkStaging(context, files);

  const changes = await step("compare them with the schema", (progress) => scratch.migrateTo(files, progress));
  if (changes instanceof SchemaProblem)
    return yield failed("the schema has an error", [changes.diagnostic], "Fix it, and verify again.");
  yield compare(changes, files);

  yield await operation(context, "verify", "compile the queries", (progress) =>
    checkQueries(context, scratch, progress),
  );

  const findWritten = followWrites(project.root);
  runs.env = scratch.env;
  const hooks = await checkHooks(context);
  yield hooks;
  if (signal.aborted) return;
  const ran = await checkRules(context, rules);
  yield ran;
  if (!findWritten) yield skipped("this is no git repository");
  else if (hooks.state !== "failed" && ran.state !== "failed") yield checkWritten(findWritten());
}

/** The checks read the files on disk. In a commit hook that would pass a commit which leaves its migration behind. */
function checkStaging({ project }: Context, { migrations }: SchemaFiles): CheckOutcome {
  const unstaged = process.env.GIT_INDEX_FILE === undefined ? [] : (unstagedFiles(project.root) ?? []);
  const left = migrations.filter((file) => unstaged.some(({ path }) => path === file.path));
  if (left.length === 0) return passed(`${counted(migrations.length, "migration file")} replayed`);
  const diagnostics = left.map(({ path }) => ({ ...unplaced("it is not staged"), file: path }));
  return failed("the commit leaves a migration file out", diagnostics, "Add it with `git add`.");
}

function compare(changes: SchemaChange[], { schema }: SchemaFiles): CheckOutcome {
  if (changes.length === 0) return passed("the migration files lead to it");
  const diagnostics = changes.map(({ summary, subject }) => {
    const [type = "", member] = subject.split(/[.@]/);
    return atDeclaration(schema, `${summary} is in no migration file`, type, member);
  });
  const remedy = "Run `gel migration create`, and commit the file that it writes.";
  return failed(`it has ${counted(changes.length, "change")} that no migration file makes`, diagnostics, remedy);
}

async function checkQueries({ project }: Context, scratch: Scratch, progress: Progress): Promise<CheckOutcome> {
  const queries = readQueries(project).filter(({ text }) => /^\s*[^#\s]/m.test(text));
  if (queries.length === 0) return skipped("there are none");
  const errors = await scratch.connected(async (connection) => {
    await connection.execute(START_WRITING);
    const found = await progress.step("compiling", errorsOf(connection, queries));
    await connection.execute("ROLLBACK");
    return found;
  });
  if (errors.size === 0) return passed(queries.length === 1 ? "the one compiles" : `all ${queries.length} compile`);
  const remedy = "Fix each. For an .edgeql file that is no query, list the real ones in the setting `queries`.";
  return failed(`${errors.size} of ${queries.length} failed to compile`, [...errors.values()], remedy);
}

async function checkHooks(context: Context): Promise<CheckOutcome> {
  const hooks = hooksFor(context, sequence("migration.apply", "after"));
  if (hooks.length === 0) return skipped("there is no after-hook");
  const failure = await runHooks(context, hooks);
  if (!failure) return passed(`${hooks.map(({ name }) => name).join(" and ")} passed`);
  const remedy = `\`gel-watch hook ${failure.hook}\` runs it on your own branch.`;
  return failed(`${failure.hook} failed`, whyFailed(failure.hook, failure.run), remedy);
}

async function checkRules({ project, runs, signal }: Context, rules: Rule[]): Promise<CheckOutcome> {
  if (rules.length === 0) return skipped("there are none");
  const { report } = await runOnce({ project, rules, onlyChanged: false, runs, signal });
  const wrong = report.entries.filter(({ state }) => !isOk(state) && state !== "blocked");
  if (report.ok) return passed(`${counted(rules.length, "rule")} passed`);
  const diagnostics = wrong.flatMap(({ name, last }) => whyFailed(name, last));
  const names = wrong.map(({ name }) => name).join(", ");
  return failed(`${names} failed`, diagnostics, "`gel-watch run` runs the rules on your own branch.");
}

function whyFailed(name: string, run?: RunFinished | null): Diagnostic[] {
  if (!run) return [];
  return run.diagnostics.length > 0 ? run.diagnostics : [unplaced(`${name} ${howEnded(run)}`)];
}

function checkWritten({ stale, reordered }: WrittenFiles): CheckOutcome {
  const remedy =
    "They are up to date now. Add them all with `git add`, or have git ignore all that their generator writes.";
  if (stale.length > 0) return failed(`the scripts have changed ${counted(stale.length, "file")}`, stale, remedy);
  const note = reordered.length > 0 ? `, but for the order or the ids in ${reordered.join(", ")}` : "";
  return passed(`git has all that the scripts wrote${note}`);
}
