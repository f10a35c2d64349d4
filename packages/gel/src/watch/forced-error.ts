import type { Diagnostic } from "@gel-watch/events";
import type { Connection } from "../client/connection.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Address, Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { RESET_ERROR, setErrorStatement } from "../edgeql/statements.ts";
import type { Branch } from "../migration/branch.ts";

/** Keeps `force_database_error` at the last migration's diagnostic, so that the application's own queries show it. */
export class ForcedError {
  readonly #target: Target;
  /** Whether `--force-database-error` was given. Without it, this only clears what a watcher that was killed has left. */
  readonly #isOn: boolean;
  /** After a `gel branch switch`, the error is on the old branch and not on the new. */
  #address: Address;
  #wanted: Diagnostic | undefined;
  #mayBeSet: boolean;

  constructor(target: Target, address: Address, isOn: boolean) {
    this.#target = target;
    this.#address = address;
    this.#isOn = this.#mayBeSet = isOn;
  }

  async set(diagnostic: Diagnostic | undefined, { connection, address, record }: Branch): Promise<void> {
    this.#wanted = this.#isOn ? diagnostic : undefined;
    this.#address = address;
    if (!this.#wanted && !this.#mayBeSet && !record.read().errorForced) return;
    if (this.#wanted) record.update({ errorForced: true });
    await this.#write(connection);
    if (!this.#mayBeSet && record.read().errorForced) record.update({ errorForced: false });
  }

  /** Call it after `gel` has queried, since `gel` clears the error when it meets it. */
  async restore(context: Context): Promise<void> {
    if (this.#wanted) await this.#connectAndSet(context);
  }

  async clear(context: Context): Promise<void> {
    this.#wanted = undefined;
    if (this.#mayBeSet) await this.#connectAndSet(context);
  }

  #connectAndSet(context: Context): Promise<void> {
    return unlessItFails(async () => {
      const { connection } = await this.#target.open(context, this.#address);
      await this.#write(connection).finally(() => connection.close());
    });
  }

  #write(connection: Connection): Promise<void> {
    const wanted = this.#wanted;
    this.#mayBeSet = true;
    return unlessItFails(async () => {
      await connection.execute(wanted ? setErrorStatement(wanted) : RESET_ERROR);
      this.#mayBeSet = wanted !== undefined;
    });
  }
}

/** A server that is down is reported by the migration. The setting is put right when that next runs. */
async function unlessItFails(work: () => Promise<void>): Promise<void> {
  await work().catch((error) => {
    if (!(error instanceof DatabaseError)) throw error;
  });
}
