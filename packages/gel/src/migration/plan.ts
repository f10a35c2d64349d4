import type { Connection } from "../client/connection.ts";
import { connect } from "../client/target.ts";
import { checkSyntax, planEdit } from "../plan/from-edit.ts";
import type { FileStep } from "../plan/on-top.ts";
import { planOnTop } from "../plan/on-top.ts";
import type { Plan } from "../plan/plan.ts";
import { planOfFile, planSchema } from "../plan/plan.ts";
import type { SourceFile } from "../schema/files.ts";
import { haveChanged } from "../schema/files.ts";
import { outlineOf } from "../schema/script.ts";
import type { Interruption, Migration } from "./state.ts";

/** How often a plan in the making is compared with the files. */
const OVERTAKEN_CHECK_MS = 200;

/** What a plan is made from. */
export type Source =
  | { kind: "file"; file: SourceFile }
  /** Of migration files that edits in dev mode stand in the way of. */
  | { kind: "steps"; steps: FileStep[] }
  | { kind: "schema" };

export interface Planned extends AsyncDisposable {
  kind: "planned";
  plan: Plan;
  /** The server's check that the plan leads to the schema. Throws a `SchemaProblem`. */
  check(): Promise<void>;
}

/** The first step: what would be applied. Nothing is changed. */
export async function plan(migration: Migration, source: Source): Promise<Planned | Interruption> {
  const { branch, files, before, plansFromEdits, memory, head, progress } = migration;
  if (source.kind === "file") {
    progress.say(source.file.path);
    return known(planOfFile(source.file, head));
  }
  if (source.kind === "steps") {
    return askServer(migration, async (planner) => {
      const { plan, skipped } = await progress.step(
        "fitting the migration files",
        planOnTop(planner, source.steps, head),
      );
      if (plan.file)
        for (const path of new Set(source.steps.map((step) => step.path)))
          progress.say(`${path}, on top of your edits`);
      migration.skipped = skipped;
      return { plan, async check() {} };
    });
  }
  const held = memory.held?.digest === files.digest ? memory.held.plan : undefined;
  if (held?.parent === head && !held.file && (plansFromEdits || !held.edit)) return known(held);
  const isAsItWas = plansFromEdits && before && head === branch.history.head;
  const fromEdit = isAsItWas && planEdit(before, outlineOf(files.schema), files.schema, head);
  if (!fromEdit) return askServer(migration, (planner) => planSchema(planner, files.schema, head, progress));
  await checkSyntax(branch.connection, files.schema);
  return known(fromEdit);
}

function known(plan: Plan): Planned {
  return { kind: "planned", plan, async check() {}, async [Symbol.asyncDispose]() {} };
}

/** The plan has a connection of its own, so that it can still be checked after the other has applied it. */
async function askServer(
  { context, branch, files, progress }: Migration,
  ask: (planner: Connection) => Promise<Pick<Planned, "plan" | "check">>,
): Promise<Planned | Interruption> {
  const overtaken = new AbortController();
  const planner = await connect(branch.address, "migration", AbortSignal.any([context.signal, overtaken.signal]));
  let ended: Promise<void> | undefined;
  // Closing inside a transaction also closes the server's connection to PostgreSQL, and a new one is slow at first.
  const end = (): Promise<void> => (ended ??= planner.execute("ROLLBACK").then(planner.close, planner.close));
  const timer = setInterval(() => haveChanged(files, context.project) && overtaken.abort(), OVERTAKEN_CHECK_MS);
  try {
    const { plan, check } = await ask(planner);
    let checked: Promise<void> | undefined;
    return {
      kind: "planned",
      plan,
      // A rollback takes the server a while, so it goes on beside the steps that follow the check.
      check: () => (checked ??= progress.step("checking the plan", check()).finally(() => void end())),
      [Symbol.asyncDispose]: end,
    };
  } catch (error) {
    await end();
    if (overtaken.signal.aborted) return { kind: "overtaken" };
    throw error;
  } finally {
    clearInterval(timer);
  }
}
