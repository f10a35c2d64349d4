import { gelVariable } from "../cli/arguments.ts";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { errorText, hasNoBackups } from "../cli/messages.ts";
import { versionBelow } from "../cli/project-info.ts";
import { DatabaseError, throwIfPassing } from "../client/connection.ts";
import type { Migration } from "./state.ts";

const PROBE_MS = 2000;

/** The backup that `gel` makes of a local instance before each migration. Throws a `DatabaseError` if it should be made and is not. */
export async function backUp({ context, branch, memory }: Migration): Promise<void> {
  const { instance } = branch.address;
  const isOff =
    /^(1|true)$/i.test(process.env.CI ?? "") || gelVariable("AUTO_BACKUP_MODE")?.toLowerCase() === "disabled";
  // A name with a slash is a cloud instance's, which `gel` does not back up unasked either.
  if (isOff || memory.hasNoBackups || instance === undefined || instance.includes("/")) return;

  // `gel instance backup` first connects as the instance's credentials say, and waits for ever if it cannot.
  const ended = new AbortController();
  const gel = new Gel({ ...context, signal: AbortSignal.any([context.signal, ended.signal]) });
  let obstacle: string | undefined;
  const timer = setInterval(async () => {
    const { status, stderr } = await gel.ask(["query", `--instance=${instance}`, ...NO_WAIT, "select 1"]);
    if (status === 0 || ended.signal.aborted) return;
    obstacle = stderr;
    ended.abort();
  }, PROBE_MS);
  // Before 7.8 it asks, unless it has this flag. From 7.8 on it refuses the flag.
  const flags = (await versionBelow(gel, "7.8.0")) ? ["--non-interactive"] : [];
  const { status, stderr } = await gel.ask(["instance", "backup", `--instance=${instance}`, ...flags]);
  clearInterval(timer);
  ended.abort();
  if (status === 0) return;
  // Only `gel` knows whether an instance is local, so it is asked once.
  memory.hasNoBackups = hasNoBackups(stderr);
  if (memory.hasNoBackups) return;

  const why = obstacle
    ? `it connects to the branch in the instance's credentials, and cannot: ${errorText(obstacle)}`
    : errorText(stderr);
  const message = `the automatic backup failed, so nothing was applied: ${why}`;
  throwIfPassing(obstacle ?? stderr, message);
  throw new DatabaseError(`${message}. GEL_AUTO_BACKUP_MODE=disabled turns it off.`, { kind: "other" });
}
