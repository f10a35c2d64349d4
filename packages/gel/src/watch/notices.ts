import type { Obstacle, Outcome } from "@gel-watch/engine";
import { unplaced } from "@gel-watch/engine";
import type { EventStream, Loss, Notice } from "@gel-watch/events";
import { UserError } from "@gel-watch/problems";
import { DatabaseError } from "../client/connection.ts";

/** For tasks that wait for the server, or for a lock. */
export const BACK_OFF = { delayMs: 500, longestMs: 5000, attempts: Number.POSITIVE_INFINITY };

/** Whom a notice is about. All that fail to connect share `server`, so that the user hears of it once. */
type Topic = "server" | "migrate" | "sync";

/** Tells the user what stands in the way: once, and not at each retry. */
export class Notices {
  readonly #events: EventStream;
  readonly #standing = new Map<Topic, Notice>();

  constructor(events: EventStream) {
    this.#events = events;
  }

  raise(topic: Topic, notice: Notice & { losses?: Loss[] }): void {
    const standing = this.#standing.get(topic);
    // The client and `gel` have different words for one failure to connect.
    if (topic === "server" ? standing?.code === notice.code : standing?.message === notice.message) return;
    this.#standing.set(topic, notice);
    this.#events.emit({ type: "notice", ...notice });
  }

  /** The way is free again. */
  resolve(topic: Topic): void {
    const { code } = this.#standing.get(topic) ?? {};
    this.#standing.delete(topic);
    if (code === "migration-paused") this.#events.notice("info", "migration-resumed", "Migrating goes on.");
    else if (code) this.#events.notice("info", "database-back", "The database answers again.");
  }

  /** Reports that the database or `gel` could not be asked, and returns what a task makes of that. Throws any other error. */
  report(topic: Topic, error: unknown): Extract<Outcome, { obstacle?: Obstacle }> & { obstacle: Obstacle } {
    if (!(error instanceof DatabaseError || error instanceof UserError)) throw error;
    const { code, summary, message } = describe(error);
    const obstacle = { summary, diagnostics: [unplaced(message)] };
    const passes = code !== "gel-failed";
    this.raise(code === "database-unreachable" ? "server" : topic, {
      level: passes ? "warning" : "error",
      code,
      message,
    });
    return passes ? { kind: "retry", reason: "retry", obstacle } : { kind: "failed", obstacle };
  }
}

function describe(error: DatabaseError | UserError): Pick<Notice, "code" | "message"> & { summary: string } {
  const why = error instanceof UserError ? (error.problems[0]?.message ?? error.message) : error.message;
  const kind = error instanceof DatabaseError && error.facts.kind;
  if (kind === "unreachable") {
    const message = "The database cannot be reached. Trying again until it can; `gel instance start` starts it.";
    return { code: "database-unreachable", summary: "database unreachable", message };
  }
  if (kind === "locked") {
    return {
      code: "database-locked",
      summary: "database locked",
      message: `Trying again until the database is free: ${why}.`,
    };
  }
  const remedy = error instanceof UserError ? error.problems[0]?.remedy : error.facts.hint;
  return { code: "gel-failed", summary: "gel failed", message: remedy ? `${why}. ${remedy}` : `gel failed: ${why}` };
}
