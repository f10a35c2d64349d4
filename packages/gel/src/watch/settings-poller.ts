import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { Gel } from "../cli/gel.ts";
import { unknownSetting } from "../cli/messages.ts";
import { oneRow, type Session, SessionError } from "../client/session.ts";
import type { Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { settingsQuery } from "../edgeql/statements.ts";
import type { ForcedError } from "./forced-error.ts";
import { RetryNotices } from "./retry-notices.ts";

export const POLL_MS = 2000;

/** `gel-config` rules: reads all their settings in one query on one open connection, and says whose values have changed. */
export class SettingsPoller {
  readonly #target: Target;
  readonly #forcedError: ForcedError | undefined;
  readonly #notices: RetryNotices;
  /** As JSON. They are kept while the server is down, so a change made meanwhile is still seen. */
  readonly #values = new Map<string, string>();
  /** One of these would fail the query for all the others. */
  readonly #unknown = new Set<string>();
  #configFolder?: string;
  #open?: { session: Session; linkStamp: string };

  constructor(events: EventStream, target: Target, forcedError: ForcedError | undefined) {
    this.#target = target;
    this.#forcedError = forcedError;
    this.#notices = new RetryNotices(events, "gel-config");
  }

  /** The names of the rules that are to run. */
  async poll(context: Context): Promise<string[]> {
    const { rules } = context.project;
    const names = [...new Set(rules.flatMap(({ gelConfig }) => gelConfig))];
    for (const name of this.#values.keys()) if (!names.includes(name)) this.#values.delete(name);
    const changed = Object.entries(await this.#read(context, names)).flatMap(([name, value]) => {
      const [old, now] = [this.#values.get(name), JSON.stringify(value)];
      this.#values.set(name, now);
      return old !== undefined && old !== now ? name : [];
    });
    return rules.filter(({ gelConfig }) => gelConfig.some((name) => changed.includes(name))).map(({ name }) => name);
  }

  disconnect(): void {
    this.#open?.session.close();
    this.#open = undefined;
  }

  async #read(context: Context, all: string[]): Promise<Record<string, unknown>> {
    const names = all.filter((name) => !this.#unknown.has(name));
    if (names.length === 0) {
      this.disconnect();
      return {};
    }
    const earlier = this.#open;
    try {
      const session = await this.#session(context);
      const row = await oneRow<Record<string, unknown>>(session, settingsQuery(names));
      if (!session.isClient) await this.#forcedError?.restore(context);
      this.#notices.clear();
      return row;
    } catch (error) {
      if (!(error instanceof SessionError || error instanceof UserError)) throw error;
      const unknown = names.find((name) => name === unknownSetting(error.message));
      if (unknown) {
        this.#unknown.add(unknown);
        context.runs.events.notice(
          "error",
          "gel-failed",
          `The database has no setting ${unknown}. Correct its name in the manifest.`,
        );
        return this.#read(context, names);
      }
      this.disconnect();
      if (context.signal.aborted) return {};
      // A rebase or an undo ends every connection, with the server still there.
      if (earlier) return this.#read(context, names);
      if (error instanceof SessionError) this.#notices.afterError(error);
      else this.#notices.tell("error", "gel-failed", `gel-config: ${error.message}`);
      return {};
    }
  }

  async #session(context: Context): Promise<Session> {
    this.#configFolder ??= (await new Gel(context).ask(["info", "--get", "config-dir"])).stdout.trim();
    const linkStamp = stampOfLinks(this.#configFolder);
    if (this.#open?.linkStamp === linkStamp) return this.#open.session;
    this.disconnect();
    const { session } = await this.#target.open(context, await this.#target.resolveForReading(context), "settings");
    this.#open = { session, linkStamp };
    return session;
  }
}

/** Changes when `gel` links a project anew or switches its branch, so that `gel` need not be asked at each poll. */
function stampOfLinks(configFolder: string): string {
  try {
    const projects = join(configFolder, "projects");
    const folders = [join(configFolder, "credentials"), ...readdirSync(projects).map((name) => join(projects, name))];
    return folders.map((folder) => statSync(folder, { throwIfNoEntry: false })?.mtimeMs).join();
  } catch {
    return "";
  }
}
