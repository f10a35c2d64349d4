import type { Connection } from "../client/connection.ts";
import { DatabaseError, isErrorOf, readHistory } from "../client/connection.ts";
import type { Address } from "../client/target.ts";
import { connect } from "../client/target.ts";
import type { Context } from "../context.ts";
import type { MigrationRecord } from "../migration/record.ts";
import { hasSchema } from "../plan/plan.ts";

/** Someone who is editing saves more often than this. */
const QUIET_MS = 10_000;

const BETWEEN_ASKS_MS = 250;

const DIFFERS =
  "The server's full comparison has found that the last plan from an edit did not lead to the schema, so the server plans it again. If that keeps happening, set plan-from-edits = false.";

/** The server's comparison of the whole schema, which follows a plan from the edit. Nothing waits for it. */
export class FullComparison {
  readonly #context: Pick<Context, "runs" | "signal">;
  readonly #onDifference: () => void;
  #timer?: Timer;
  /** The server goes on compiling for a client that has gone, so a comparison is never cut short for the next. */
  #last: Promise<void> = Promise.resolve();

  constructor(context: Pick<Context, "runs" | "signal">, onDifference: () => void) {
    this.#context = context;
    this.#onDifference = onDifference;
  }

  putOff(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Compares once saves have been quiet for a while, if the record then asks for that. */
  schedule(address: Address, record: MigrationRecord): void {
    this.putOff();
    if (!record.read().inStep?.unchecked) return;
    const timer = setTimeout(() => {
      this.#last = this.#last.then(() => (this.#timer === timer ? this.#compare(address, record) : undefined));
    }, QUIET_MS).unref();
    this.#timer = timer;
  }

  async #compare(address: Address, record: MigrationRecord): Promise<void> {
    const { runs, signal } = this.#context;
    const [{ inStep }, timer] = [record.read(), this.#timer];
    if (!inStep?.unchecked || !inStep.schema) return;
    try {
      using cleanUp = new DisposableStack();
      const connection = await connect(address, "migration", signal);
      cleanUp.defer(connection.close);
      const isStillThere = async (): Promise<boolean> => (await readHistory(connection)).head === inStep.head;
      if (!(await isStillThere())) return;
      const other = await connect(address, "migration", signal);
      cleanUp.defer(other.close);
      void standInLine(other);
      const isRight = await hasSchema(connection, inStep.schema);
      await connection.execute("ROLLBACK");
      // Whatever has come since has a comparison of its own.
      if (!(await isStillThere()) || this.#timer !== timer) return;
      record.update({ inStep: isRight ? { ...inStep, unchecked: undefined } : undefined });
      if (isRight) return;
      runs.events.notice("warning", "plan-corrected", DIFFERS);
      this.#onDifference();
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      if (error.passes && !signal.aborted && this.#timer === timer) this.schedule(address, record);
    }
  }
}

/**
 * A local instance has one compiler, which the comparison takes, and starts a second only when a request has waited for 3 s. These
 * requests do that waiting at once, so that the application's or the next save's need not. They end when the connection does.
 */
async function standInLine(connection: Connection): Promise<void> {
  const isAnswered = (error: unknown): boolean => isErrorOf(error, "query");
  // A query that does not compile is never answered from the cache.
  do await Bun.sleep(BETWEEN_ASKS_MS);
  while (await connection.describe("select std::no_such_thing").then(() => false, isAnswered));
}
