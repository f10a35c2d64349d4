import { gelVariable } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { classify, errorText, hasNoBackups } from "../cli/messages.ts";
import { SessionError } from "../client/session.ts";
import type { Migration } from "./state.ts";

const PROBE_MS = 2000;

/** The backup that `gel` makes of a local instance before each migration. Throws a `SessionError` if there should be one and there is none. */
export async function backUp({ context, branch, memory }: Migration): Promise<void> {
  const {
    session,
    address: { instance },
  } = branch;
  const isOff =
    /^(1|true)$/i.test(process.env.CI ?? "") || gelVariable("AUTO_BACKUP_MODE")?.toLowerCase() === "disabled";
  // A name with a slash is a cloud instance's, which `gel` does not back up unasked either.
  if (isOff || memory.hasNoBackups || instance === undefined || instance.includes("/")) return;
  // `gel instance backup` waits for ever for a server that has stopped.
  const serverLost = new AbortController();
  const timer = setInterval(() => session.rows("select 1").catch((error) => serverLost.abort(error)), PROBE_MS);
  const gel = new Gel({ ...context, signal: AbortSignal.any([context.signal, serverLost.signal]) });
  const { status, stderr } = await gel
    .ask(["instance", "backup", `--instance=${instance}`])
    .finally(() => clearInterval(timer));
  serverLost.signal.throwIfAborted();
  if (status === 0) return;
  // Only `gel` knows whether an instance is local, so it is asked once.
  memory.hasNoBackups = hasNoBackups(stderr);
  if (memory.hasNoBackups) return;
  const message = `the automatic backup failed, so nothing was applied: ${errorText(stderr)}`;
  if (classify(stderr) === "locked") throw new SessionError(message, { kind: "locked" });
  throw new SessionError(`${message}. GEL_AUTO_BACKUP_MODE=disabled turns it off.`, { kind: "other" });
}
