import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Outcome } from "@gel-watch/engine";
import { contentOf } from "@gel-watch/files";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { appliedConfiguration, missingExtension } from "../cli/messages.ts";
import { cliConnection } from "../client/cli-connection.ts";
import { throwIfPassing } from "../client/connection.ts";
import type { Context } from "../context.ts";
import type { HookFailure } from "../hooks/run-hooks.ts";
import { hookOutcome, runSequence } from "../hooks/run-hooks.ts";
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
      await cliConnection(gel, NO_WAIT).rows("select 1");
      return await this.#apply(gel, context, text);
    } catch (error) {
      return context.signal.aborted ? { kind: "stopped" } : this.#notices.report("sync", error);
    } finally {
      await this.#forcedError.restore(context);
    }
  }

  async #apply(gel: Gel, context: Context, text: string | undefined): Promise<Outcome> {
    const runExtraHooks = (side: "before" | "after"): Promise<HookFailure | undefined> =>
      runSequence(context, "config.update", side, sequence("config.update", side));
    const before = await runExtraHooks("before");
    if (before) return hookOutcome(before);
    const { status, stderr } = await gel.act({ kind: "sync", name: "sync", args: ["configure", "apply"] });
    this.#template = text === undefined ? read(context) : undefined;
    if (status !== 0) throwIfPassing(stderr);
    this.#notices.resolve("sync");
    if (status !== 0) {
      enableExtension(context, missingExtension(stderr));
      return { kind: "failed" };
    }
    const after = appliedConfiguration(stderr) ? await runExtraHooks("after") : undefined;
    return after ? hookOutcome(after) : { kind: "done" };
  }
}

/**
 * `gel init` lists the extensions in `extensions.gel`, commented out. As under `gel watch`, configuring one turns its line on.
 * The migration follows, and a sync that has failed runs again after that.
 */
function enableExtension({ project, runs }: Context, name: string | undefined): void {
  const path = join(project.root, project.schemaDir, "extensions.gel");
  try {
    const text = readFileSync(path, "utf8");
    const enabled = text.replace(new RegExp(String.raw`^(\s*)#(?=using extension ${name};)`, "m"), "$1");
    if (name === undefined || enabled === text) return;
    writeFileSync(path, enabled);
    runs.events.notice(
      "info",
      "extension-enabled",
      `${LOCAL_CONFIG} configures ${name}, so that is now on in ${project.schemaDir}/extensions.gel.`,
    );
  } catch {
    // With no such file, `gel`'s error has said which line to add.
  }
}

function read({ project }: Context): string | undefined {
  return contentOf(join(project.root, LOCAL_CONFIG));
}
