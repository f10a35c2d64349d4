import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Outcome } from "@gel-watch/engine";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { appliedConfiguration, classify, errorText } from "../cli/messages.ts";
import { cliSession } from "../client/cli-session.ts";
import { SessionError } from "../client/session.ts";
import type { Context } from "../context.ts";
import { type HookFailure, hookOutcome, hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import type { ForcedError } from "./forced-error.ts";
import type { Notices } from "./notices.ts";

export const LOCAL_CONFIG = "gel.local.toml";

/** `--sync`: applies `gel.local.toml`. `gel` runs the project's `config.update` hooks itself, whatever it is told. */
export class Syncer {
  hasBegun = false;
  readonly #forcedError: ForcedError;
  readonly #notices: Notices;
  /** Where the file is missing, `gel` writes a template. That write is a change, and needs no run. */
  #template?: string;

  constructor(notices: Notices, forcedError: ForcedError) {
    this.#forcedError = forcedError;
    this.#notices = notices;
  }

  async attempt(context: Context): Promise<Outcome> {
    this.hasBegun = true;
    const text = read(context);
    // After a removal, a run would only put the file back.
    const isSave = context.cause === "change" && !context.schemaChanged;
    if (isSave && (text === undefined || text === this.#template)) return { kind: "done" };
    try {
      const gel = new Gel(context);
      // `configure apply` takes no connection flags, and would wait half a minute for a server that is down.
      await cliSession(gel, NO_WAIT).rows("select 1");
      return await this.#apply(gel, context, text);
    } catch (error) {
      return context.signal.aborted ? { kind: "stopped" } : this.#notices.report("sync", error);
    } finally {
      await this.#forcedError.restore(context);
    }
  }

  async #apply(gel: Gel, context: Context, text: string | undefined): Promise<Outcome> {
    const runExtraHooks = (side: "before" | "after"): Promise<HookFailure | undefined> => {
      const names = sequence("config.update", side);
      return runHooks(context, hooksFor(context, names, names));
    };
    const before = await runExtraHooks("before");
    if (before) return hookOutcome(before);
    const { status, stderr } = await gel.act({ kind: "sync", name: "sync", args: ["configure", "apply"] });
    this.#template = text === undefined ? read(context) : undefined;
    const kind = classify(stderr);
    if (status !== 0 && (kind === "unreachable" || kind === "locked"))
      throw new SessionError(errorText(stderr), { kind });
    this.#notices.resolve("sync");
    if (status !== 0) return { kind: "failed" };
    const after = appliedConfiguration(stderr) ? await runExtraHooks("after") : undefined;
    return after ? hookOutcome(after) : { kind: "done" };
  }
}

function read({ project }: Context): string | undefined {
  try {
    return readFileSync(join(project.root, LOCAL_CONFIG), "utf8");
  } catch {
    return undefined;
  }
}
