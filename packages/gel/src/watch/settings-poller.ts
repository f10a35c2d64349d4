import { UserError } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { Gel } from "../cli/gel.ts";
import { unknownSetting } from "../cli/messages.ts";
import { settingsQuery } from "../cli/statements.ts";
import type { Context } from "../context.ts";
import type { DatabaseError } from "./database-error.ts";
import { RetryNotices } from "./retry-notices.ts";

export const POLL_MS = 2000;

/** `gel-config` rules: reads all their settings in one query, and says whose values have changed. */
export class SettingsPoller {
  readonly #connection: string[];
  readonly #error: DatabaseError | undefined;
  readonly #notices: RetryNotices;
  /** As JSON. They are kept while the server is down, so a change made meanwhile is still seen. */
  readonly #values = new Map<string, string>();
  /** One of these would fail the query for all the others. */
  readonly #unknown = new Set<string>();

  constructor(events: EventStream, connection: string[], error: DatabaseError | undefined) {
    this.#connection = connection;
    this.#error = error;
    this.#notices = new RetryNotices(events, "gel-config");
  }

  /** The names of the rules that are to run. */
  async poll(context: Context): Promise<string[]> {
    const { rules } = context.project;
    const names = [...new Set(rules.flatMap(({ gelConfig }) => gelConfig))].filter((name) => !this.#unknown.has(name));
    for (const name of this.#values.keys()) if (!names.includes(name)) this.#values.delete(name);
    const row = names.length > 0 ? await this.#read(context, names) : undefined;
    if (!row) return [];
    const changed = names.filter((name) => {
      const [old, now] = [this.#values.get(name), JSON.stringify(row[name] ?? null)];
      this.#values.set(name, now);
      return old !== undefined && old !== now;
    });
    return rules.filter(({ gelConfig }) => gelConfig.some((name) => changed.includes(name))).map(({ name }) => name);
  }

  async #read(context: Context, names: string[]): Promise<Record<string, unknown> | undefined> {
    try {
      const gel = new Gel(context);
      const { rows, stderr } = await gel.query(settingsQuery(names), this.#connection);
      await this.#error?.apply(gel);
      const unknown = names.find((name) => name === unknownSetting(stderr));
      if (rows) this.#notices.clear();
      else if (unknown) {
        this.#unknown.add(unknown);
        context.runs.events.notice(
          "error",
          "gel-failed",
          `The database has no setting ${unknown}. Correct its name in the manifest.`,
        );
        return names.length > 1
          ? this.#read(
              context,
              names.filter((name) => name !== unknown),
            )
          : undefined;
      } else if (!context.signal.aborted) this.#notices.afterFailedQuery(stderr);
      return rows?.[0] as Record<string, unknown> | undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.#notices.tell("error", "gel-failed", `gel-config: ${error.message}`);
      return undefined;
    }
  }
}
