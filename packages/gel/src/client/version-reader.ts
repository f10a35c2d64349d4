import { quoteText } from "@gel-watch/sdl";
import { gelVariable } from "../cli/arguments.ts";
import type { Context } from "../context.ts";
import type { History } from "../edgeql/statements.ts";
import type { Connection } from "./connection.ts";
import { DatabaseError } from "./connection.ts";
import { findConfigFolder, linkStamp } from "./link.ts";
import type { Address, BranchName, Target } from "./target.ts";
import { connect, nameOfBranch, versionOf } from "./target.ts";

/** Every server has this branch, and nobody drops or renames it. */
const SYSTEM_BRANCH = "__edgedbsys__";
const PATIENCE_MS = 15_000;

/**
 * Reads the database's version, again and again.
 *
 * A branch cannot be dropped or renamed while anyone is connected to it. So the connection that stays open is to the system
 * branch, which lists each branch's last migration. The branch itself is visited only when that is not the known one, or is
 * missing: on Gel 5, for a role that may not read it, and for a copy of a branch until its first migration.
 */
export class VersionReader {
  /** Whether the last read had to ask `gel query`, which clears a forced error. */
  askedGel = false;
  /** The branch that was last known. */
  lastVisited?: BranchName;
  readonly #target: Target;
  #known?: { address: Address; stamp: string };
  /** `null` where the server does not let us read the listing. */
  #system?: Connection | null;
  #last?: Pick<History, "branch" | "head">;
  #listedId?: string;

  constructor(target: Target) {
    this.#target = target;
  }

  /** The branch's name, as the last read found it. */
  get branch(): string | undefined {
    return this.#last?.branch;
  }

  /** For whoever has just been there, which spares the next read a visit. */
  learn(address: Address, last: Pick<History, "branch" | "head">): void {
    if (!Bun.deepEquals(address.credentials, this.#known?.address.credentials)) this.close();
    if (this.#known) this.#known.address = address;
    this.#last = last;
    this.lastVisited = nameOfBranch(address, last.branch);
  }

  /** One call at a time. With `alsoAsk`, the branch is visited in any case. Throws a `DatabaseError` or a `UserError`. */
  async read(context: Context, alsoAsk?: (connection: Connection) => Promise<void>): Promise<string> {
    const patience = new AbortController();
    const timer = setTimeout(() => {
      patience.abort();
      this.close();
    }, PATIENCE_MS);
    const limited = { ...context, signal: AbortSignal.any([context.signal, patience.signal]) };
    try {
      const address = await this.#address(limited);
      const last = alsoAsk ? undefined : this.#last;
      if (last && (await this.#listedHead(address, last.branch, context.signal)) === last.head)
        return versionOf(address, last);

      const { connection, history } = await this.#target.open(limited, address, "settings");
      this.askedGel = !connection.isClient;
      await (alsoAsk?.(connection) ?? Promise.resolve()).finally(() => connection.close());
      this.learn(address, history);
      return versionOf(address, history);
    } catch (error) {
      this.close();
      if (!this.#known?.address.credentials) this.#known = undefined;
      throw patience.signal.aborted ? new DatabaseError("it gave no answer", { kind: "unreachable" }) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#system?.close();
    this.#system = this.#last = undefined;
  }

  async #address(context: Context): Promise<Address> {
    const file = this.#target.args.value("--credentials-file") ?? gelVariable("CREDENTIALS_FILE");
    const stamp = linkStamp(await findConfigFolder(context), context.project.root, file);
    if (this.#known?.stamp === stamp) return this.#known.address;
    this.close();
    this.#known = { stamp, address: await this.#target.resolveForReading(context) };
    return this.#known.address;
  }

  /** `undefined` where there is no listing to be had. The visit that follows then finds out why. */
  async #listedHead({ credentials }: Address, branch: string, signal: AbortSignal): Promise<string | undefined> {
    if (!credentials || this.#system === null) return undefined;
    try {
      this.#system ??= await connect({ credentials: { ...credentials, branch: SYSTEM_BRANCH } }, "settings", signal);
      const query = `select sys::Branch { id, last_migration } filter .name = ${quoteText(branch)}`;
      const [listed] = await this.#system.rows<{ id: string; last_migration: string | null }>(query);
      // A copy looks like an empty branch here, so one that has taken the name has to be visited.
      const isSame = listed?.id === this.#listedId;
      this.#listedId = listed?.id;
      return listed?.last_migration ?? (listed && isSame ? "" : undefined);
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      this.#system?.close();
      this.#system = error.passes ? undefined : null;
      return undefined;
    }
  }
}
