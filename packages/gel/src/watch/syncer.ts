import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Outcome } from "@gel-watch/engine";
import type { EventStream } from "@gel-watch/events";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { appliedConfiguration, classify } from "../cli/messages.ts";
import { cliSession } from "../client/cli-session.ts";
import { SessionError } from "../client/session.ts";
import type { Context } from "../context.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import type { ForcedError } from "./forced-error.ts";
import { RetryNotices } from "./retry-notices.ts";

export const LOCAL_CONFIG = "gel.local.toml";

/** `--sync`: applies `gel.local.toml`. `gel` runs the project's `config.update` hooks itself, whatever it is told. */
export class Syncer {
  hasBegun = false;
  readonly #forcedError: ForcedError | undefined;
  readonly #notices: RetryNotices;
  /** Where the file is missing, `gel` writes a template. That write is a change, and needs no run. */
  #template?: string;

  constructor(events: EventStream, forcedError: ForcedError | undefined) {
    this.#forcedError = forcedError;
    this.#notices = new RetryNotices(events, "sync");
  }

  async attempt(context: Context): Promise<Outcome> {
    this.hasBegun = true;
    const text = read(context);
    // After a removal, a run would only put the file back.
    if (context.cause === "change" && (text === undefined || text === this.#template)) return "done";
    const gel = new Gel(context);
    try {
      // `configure apply` takes no connection flags, and would wait half a minute for a server that is down.
      await cliSession(gel, NO_WAIT).rows("select 1");
      return await this.#apply(gel, context, text);
    } catch (error) {
      if (!(error instanceof SessionError)) throw error;
      return context.signal.aborted ? "interrupted" : this.#notices.afterError(error);
    } finally {
      await this.#forcedError?.restore(context);
    }
  }

  async #apply(gel: Gel, context: Context, text: string | undefined): Promise<Outcome> {
    const runExtraHooks = async (side: "before" | "after"): Promise<boolean> => {
      const names = sequence("config.update", side);
      return (await runHooks(context, hooksFor(context, names, names))).status === 0;
    };
    if (!(await runExtraHooks("before"))) return "failed";
    const { status, stderr } = await gel.act({ kind: "sync", name: "sync", args: ["configure", "apply"] });
    this.#template = text === undefined ? read(context) : undefined;
    const retry = status === 0 ? undefined : this.#notices.retryIfPassing(classify(stderr));
    if (retry) return retry;
    this.#notices.clear();
    if (status !== 0) return "failed";
    return !appliedConfiguration(stderr) || (await runExtraHooks("after")) ? "done" : "failed";
  }
}

function read({ project }: Context): string | undefined {
  try {
    return readFileSync(join(project.root, LOCAL_CONFIG), "utf8");
  } catch {
    return undefined;
  }
}
