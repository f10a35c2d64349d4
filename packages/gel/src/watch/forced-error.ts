import type { Diagnostic } from "@gel-watch/events";
import { type Session, SessionError } from "../client/session.ts";
import type { Address, Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { RESET_ERROR, setErrorStatement } from "../edgeql/statements.ts";

/** Keeps `force_database_error` at the last migration's diagnostic, so that the application's own queries show it. */
export class ForcedError {
  readonly #target: Target;
  /** After a `gel branch switch`, the error is on the old branch and not on the new. */
  #address: Address;
  #wanted: Diagnostic | undefined;
  /** True at first, since the setting outlives a watcher that was killed. */
  #mayBeSet = true;

  constructor(target: Target, address: Address) {
    this.#target = target;
    this.#address = address;
  }

  async set(wanted: Diagnostic | undefined, session: Session, address: Address): Promise<void> {
    this.#wanted = wanted;
    this.#address = address;
    if (wanted === undefined && !this.#mayBeSet) return;
    this.#mayBeSet = true;
    await unlessItFails(async () => {
      await session.execute(wanted ? setErrorStatement(wanted) : RESET_ERROR);
      this.#mayBeSet = wanted !== undefined;
    });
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
      const { session } = await this.#target.open(context, this.#address);
      await this.set(this.#wanted, session, this.#address).finally(() => session.close());
    });
  }
}

/** A server that is down is reported by the migration. The setting is put right when that next runs. */
async function unlessItFails(work: () => Promise<void>): Promise<void> {
  await work().catch((error) => {
    if (!(error instanceof SessionError)) throw error;
  });
}
