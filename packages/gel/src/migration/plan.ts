import { connect } from "../client/target.ts";
import { type Plan, planOfFile, planSchema } from "../plan/plan.ts";
import { haveChanged, type SourceFile } from "../schema/files.ts";
import type { Interruption, Migration } from "./state.ts";

/** How often a plan in the making is compared with the files. */
const OVERTAKEN_CHECK_MS = 200;

export interface Planned extends AsyncDisposable {
  kind: "planned";
  plan: Plan;
  /** The server's check that the plan leads to the schema. Throws a `SchemaProblem`. */
  check(): Promise<void>;
}

/** The first step: what would be applied, for a migration file or else for the schema's files. Nothing is changed. */
export async function plan(migration: Migration, file: SourceFile | undefined): Promise<Planned | Interruption> {
  const { files, memory, head, progress } = migration;
  if (file) {
    progress.say(file.path);
    return known(planOfFile(file, head));
  }
  const held = memory.held?.digest === files.digest ? memory.held.plan : undefined;
  return held?.parent === head && !held.file ? known(held) : askServer(migration);
}

function known(plan: Plan): Planned {
  return { kind: "planned", plan, async check() {}, async [Symbol.asyncDispose]() {} };
}

/** The plan has a connection of its own, so that it can still be checked after the other has applied it. */
async function askServer({ context, branch, files, head, progress }: Migration): Promise<Planned | Interruption> {
  const overtaken = new AbortController();
  const planner = await connect(branch.address, "migration", AbortSignal.any([context.signal, overtaken.signal]));
  let ended: Promise<void> | undefined;
  // Closing inside a transaction also closes the server's connection to PostgreSQL, and a new one is slow at first.
  const end = (): Promise<void> => (ended ??= planner.execute("ROLLBACK").then(planner.close, planner.close));
  const timer = setInterval(() => haveChanged(files, context.project) && overtaken.abort(), OVERTAKEN_CHECK_MS);
  try {
    const { plan, check } = await planSchema(planner, files.schema, head, progress);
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
