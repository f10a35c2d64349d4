import type { Diagnostic } from "@gel-watch/events";
import type { GelArguments } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { classify, errorText } from "../cli/messages.ts";
import { fromOutside, wouldLeak } from "../cli/outside.ts";
import type { Link } from "../cli/project-info.ts";
import { oneRow, SessionError } from "../client/session.ts";
import { HISTORY_QUERY, type History } from "../edgeql/statements.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { readSchemaFiles } from "../schema/files.ts";
import { migrationName } from "../schema/migration-files.ts";
import { markAfterHooksDue, runDueHooks } from "./after-hooks.ts";
import type { Attempt, AttemptResult, Conclude, Ending } from "./attempt.ts";

/** A run of `gel migrate --dev-mode`, for where the client cannot connect. `gel` tells nothing ahead, so nothing is counted. */
export async function migrateUncounted(
  attempt: Attempt,
  { args, link }: { args: GelArguments; link: Link },
  conclude: Conclude,
): Promise<AttemptResult> {
  const { context, record, history, files, session, mayGoOn, isOvertaken } = attempt;
  const beforeHooks = attempt.beforeHooksRan ? [] : hooksFor(context, sequence("migration.apply", "before"));
  const { status } = await runHooks(context, beforeHooks);
  const result = (ending: Ending, hookStatus = 0): AttemptResult => ({
    ending,
    beforeHooksRan: status === 0,
    hookStatus,
  });
  if (status !== 0) return result(context.signal.aborted ? { kind: "stopped" } : { kind: "hook-failed", status });
  if (!(await mayGoOn()) || isOvertaken()) return result({ kind: "overtaken" });

  const { dueHooks } = record.read();
  markAfterHooksDue(context, record, "migration.apply");
  const words = ["migrate", "--dev-mode"];
  const outside = context.skipHooks && (wouldLeak(context.project) || args.names("instance"));
  let ending = { kind: "stopped" } as Ending;
  const { ranByGel } = await new Gel(context).act({
    kind: "migrate",
    name: "migrate",
    ...(outside ? fromOutside(words, args, link, context) : { args: [...words, ...args.given] }),
    conclude(acted) {
      if (!context.signal.aborted) ending = endingOf(acted);
      return conclude(ending);
    },
  });
  if (ending.kind === "stopped" || ending.kind === "broken") return result(ending);

  // Even a failure can have applied something, since migration files come before the schema's own changes.
  const { head } = await oneRow<History>(session, HISTORY_QUERY);
  if (head === history.head) record.update({ dueHooks });
  // If a file was written meanwhile, there is no telling which text `gel` read.
  if (ending.kind === "in-step" && readSchemaFiles(context.project).digest === files.digest) {
    record.update({ inStep: { digest: files.digest, head } });
  }
  if (ending.kind !== "in-step" && head === history.head) return result(ending);
  // `gel` runs the after-hooks for migration files whatever it is told. They count unless it changed more after them.
  const counted = files.migrations.slice(-1).some((file) => migrationName(file) === head) ? ranByGel : [];
  return result(ending, await runDueHooks(context, record, counted));
}

function endingOf({ status, stderr, diagnostic }: { status: number; stderr: string; diagnostic?: Diagnostic }): Ending {
  if (status === 0) return { kind: "in-step" };
  if (diagnostic) return { kind: "refused", diagnostic };
  const kind = classify(stderr);
  if (kind !== "unreachable" && kind !== "locked") return { kind: "hook-failed", status };
  return { kind: "broken", error: new SessionError(errorText(stderr), { kind }) };
}
