import { gelVariable } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { classify, errorText, hasNoBackups } from "../cli/messages.ts";
import { type Session, SessionError } from "../client/session.ts";
import type { Context } from "../context.ts";

const PROBE_MS = 2000;

/** The backup that `gel` makes of a local instance before each migration. */
export class AutomaticBackup {
  /** Only `gel` knows whether an instance is local, so it is asked once. */
  #possible =
    !/^(1|true)$/i.test(process.env.CI ?? "") && gelVariable("AUTO_BACKUP_MODE")?.toLowerCase() !== "disabled";

  /** Throws a `SessionError` if there should be a backup and there is none. */
  async make(context: Context, instance: string | undefined, session: Session): Promise<void> {
    // A name with a slash is a cloud instance's, which `gel` does not back up unasked either.
    if (!this.#possible || instance === undefined || instance.includes("/")) return;
    // `gel instance backup` waits for ever for a server that has stopped.
    const serverLost = new AbortController();
    const timer = setInterval(() => session.rows("select 1").catch((error) => serverLost.abort(error)), PROBE_MS);
    const gel = new Gel({ ...context, signal: AbortSignal.any([context.signal, serverLost.signal]) });
    const { status, stderr } = await gel
      .ask(["instance", "backup", `--instance=${instance}`])
      .finally(() => clearInterval(timer));
    serverLost.signal.throwIfAborted();
    if (status === 0) return;
    if (hasNoBackups(stderr)) {
      this.#possible = false;
      return;
    }
    const message = `the automatic backup failed, so nothing was applied: ${errorText(stderr)}`;
    if (classify(stderr) === "locked") throw new SessionError(message, { kind: "locked" });
    throw new SessionError(`${message}. GEL_AUTO_BACKUP_MODE=disabled turns it off.`, { kind: "other" });
  }
}
