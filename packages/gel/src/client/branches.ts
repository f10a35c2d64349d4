import { quoteName } from "@gel-watch/sdl";
import { Gel } from "../cli/gel.ts";
import type { Context } from "../context.ts";
import { cliConnection } from "./cli-connection.ts";
import type { Connection } from "./connection.ts";
import { DatabaseError, isErrorOf } from "./connection.ts";
import type { Credentials } from "./credentials.ts";
import { cliTarget } from "./credentials.ts";

/**
 * The branches of one server. Each statement has a connection of its own, since an open one would keep its branch from being
 * dropped or renamed. Ctrl-C stops none but a copy that is told to stop, so none is left half done. Every method throws a
 * `DatabaseError`.
 */
export class Branches {
  readonly #context: Context;
  readonly #credentials: Credentials;

  /** It connects to the branch in the credentials, which it therefore cannot drop or rename. */
  constructor(context: Context, credentials: Credentials) {
    this.#context = context;
    this.#credentials = credentials;
  }

  /** The same, connected to another branch. */
  through(branch: string): Branches {
    return new Branches(this.#context, { ...this.#credentials, branch });
  }

  names(): Promise<string[]> {
    return this.connection().rows<string>("select sys::Database.name");
  }

  createEmpty(name: string): Promise<void> {
    return this.#create(`create empty branch ${quoteName(name)}`);
  }

  /** With its data. */
  copy(from: string, to: string, signal?: AbortSignal): Promise<void> {
    return this.#create(`create data branch ${quoteName(to)} from ${quoteName(from)}`, signal);
  }

  /** Whoever is connected to it is cut off. */
  async rename(from: string, to: string): Promise<void> {
    await this.connection().execute(`alter branch ${quoteName(from)} force rename to ${quoteName(to)}`);
  }

  /** Without `force`, this fails if anyone is connected to it. */
  async drop(name: string, { force } = { force: true }): Promise<void> {
    await this.connection().execute(`drop branch ${quoteName(name)}${force ? " force" : ""}`);
  }

  connection(signal = new AbortController().signal): Connection {
    const { flags, env } = cliTarget(this.#credentials);
    return cliConnection(new Gel({ ...this.#context, signal }), flags, env);
  }

  async #create(statement: string, signal?: AbortSignal): Promise<void> {
    try {
      await this.connection(signal).execute(statement);
    } catch (error) {
      if (!isErrorOf(error, "other")) throw error;
      const hint = /DisabledCapability|permission/i.test(error.message)
        ? "Only a superuser can make one. Connect as one, or use an instance of your own."
        : "If it has as many as it allows, drop those that you no longer need: see `gel-watch branch prune` and `gel branch list`.";
      throw new DatabaseError(`the server would not make a branch: ${error.message}`, { kind: "other", hint });
    }
  }
}
