/*
 * After edits in dev mode, `gel` does not apply a new migration file. It only rewrites the history, as if it had. A teammate's
 * backfill would then never run, so the steps of such files are applied on top of the edits.
 */
import type { Diagnostic } from "@gel-watch/events";
import { tokenize } from "@gel-watch/sdl";
import type { Connection } from "../client/connection.ts";
import type { History } from "../edgeql/statements.ts";
import type { SourceFile } from "../schema/files.ts";
import { migrationName } from "../schema/migration-files.ts";
import type { SchemaChange } from "./changes.ts";
import { changesIn } from "./changes.ts";
import type { Plan } from "./plan.ts";
import { planOf, tryAll } from "./plan.ts";

export type FileStep = SchemaChange & { path: string };

/** The steps of the files that the history lacks, if any of them runs on data and has not run yet. */
export async function stepsToRun(connection: Connection, files: SourceFile[], { names }: History): Promise<FileStep[]> {
  const lacking = files.filter((file) => !names.includes(migrationName(file)));
  const perFile = lacking.map(({ path, text }) => changesIn(text).map((change) => ({ ...change, path })));
  if (!perFile.flat().some(({ runsOnData }) => runsOnData)) return [];

  // A step has run if a migration that is in no file has it: an earlier attempt's, or this very one before it was renumbered.
  const inFiles = files.map(migrationName);
  const applied = await connection.rows<{ name: string; script: string }>("select schema::Migration { name, script }");
  const done = new Set(
    applied.flatMap(({ name, script }) => (inFiles.includes(name) ? [] : changesIn(script).map(signature))),
  );
  const hasRun = (step: SchemaChange): boolean => step.runsOnData && done.has(signature(step));
  const isOwed = (step: SchemaChange): boolean => step.runsOnData && !hasRun(step);
  const isThrough = (steps: SchemaChange[]): boolean => steps.some(hasRun) && !steps.some(isOwed);
  // What you have dropped already, and is there all the same, you have made anew since.
  const wasDropped = (step: SchemaChange): boolean => step.drops && done.has(signature(step));
  const firstOwed = perFile.findIndex((steps) => steps.some(isOwed));
  const first = perFile.findLastIndex((steps, at) => at < firstOwed && isThrough(steps)) + 1;
  const last = perFile.findLastIndex((steps) => steps.some(isOwed));
  return perFile
    .slice(first, last + 1)
    .flatMap((steps) => (isThrough(steps) ? [] : steps.filter((step) => !hasRun(step) && !wasDropped(step))));
}

/**
 * A plan of those steps that fit the branch as it is, and the steps on data that do not. DDL that does not fit is most likely
 * there already, and the comparison with the schema follows. The connection is left in a transaction, in which nothing has run.
 */
export async function planOnTop(
  planner: Connection,
  steps: FileStep[],
  parent: string,
): Promise<{ plan: Plan; skipped: FileStep[] }> {
  await planner.execute("START TRANSACTION ISOLATION SERIALIZABLE, READ ONLY");
  // Inside a migration, whatever its goal, the server only compiles what it is given.
  await planner.execute("START MIGRATION TO { module default {} }");
  const fitting: FileStep[] = [];
  for (const step of steps) if (await tryAll(planner, [step.ddl])) fitting.push(step);
  // What cannot be created is there, so it has been filled.
  const skipped = steps.filter((step) => step.runsOnData && !step.adds && !fitting.includes(step));
  const path = fitting.find(({ runsOnData }) => runsOnData)?.path;
  if (path === undefined) return { plan: planOf("", parent), skipped };
  const plan = planOf(fitting.map(({ ddl }) => ddl).join("\n"), parent);
  const locate = (message: string): Diagnostic => ({ message, file: path, line: null, column: null });
  return { plan: { ...plan, file: { text: plan.statement, locate } }, skipped };
}

function signature({ ddl }: SchemaChange): string {
  return tokenize(ddl)
    .map(({ text }) => (/^\w+$/.test(text) ? text.toLowerCase() : text))
    .join(" ");
}
