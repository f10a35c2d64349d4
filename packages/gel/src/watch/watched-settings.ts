import { unknownSetting } from "../cli/messages.ts";
import type { Connection } from "../client/connection.ts";
import { DatabaseError, oneRow } from "../client/connection.ts";
import type { Context } from "../context.ts";
import { settingsQuery } from "../edgeql/statements.ts";

/** `gel-config` rules: reads all their settings in one query, and says whose values have changed. */
export class WatchedSettings {
  /** As JSON. They are kept while the server is down, so a change made meanwhile is still seen. */
  readonly #values = new Map<string, string>();
  /** One of these would fail the query for all the others. */
  readonly #unknown = new Set<string>();

  /** The names of the rules that are to run. Throws a `DatabaseError`. */
  async poll(context: Context, connection: Connection): Promise<string[]> {
    const { rules } = context.project;
    const names = [...new Set(rules.flatMap(({ gelConfig }) => gelConfig))];
    for (const name of this.#values.keys()) if (!names.includes(name)) this.#values.delete(name);
    const changed = Object.entries(await this.#read(context, connection, names)).flatMap(([name, value]) => {
      const [old, now] = [this.#values.get(name), JSON.stringify(value)];
      this.#values.set(name, now);
      return old !== undefined && old !== now ? name : [];
    });
    return rules.filter(({ gelConfig }) => gelConfig.some((name) => changed.includes(name))).map(({ name }) => name);
  }

  async #read(context: Context, connection: Connection, all: string[]): Promise<Record<string, unknown>> {
    const names = all.filter((name) => !this.#unknown.has(name));
    if (names.length === 0) return {};
    try {
      return await oneRow(connection, settingsQuery(names));
    } catch (error) {
      const unknown = error instanceof DatabaseError && names.find((name) => name === unknownSetting(error.message));
      if (!unknown) throw error;
      this.#unknown.add(unknown);
      const message = `The database has no setting ${unknown}. Correct its name in the manifest.`;
      context.runs.events.notice("error", "gel-failed", message);
      return this.#read(context, connection, names);
    }
  }
}
