import { classify, errorText } from "../cli/messages.ts";
import type { History } from "../edgeql/statements.ts";
import { HISTORY_QUERY } from "../edgeql/statements.ts";

/** A way to ask one branch: a connection of Gel's client or, where that cannot be had, `gel query`. */
export interface Connection {
  /** Whether statements share one connection, so that they can make up a transaction. */
  readonly isClient: boolean;
  rows<Row>(query: string): Promise<Row[]>;
  /** Returns the server's warnings. */
  execute(statement: string): Promise<string[]>;
  /** Compiles a query, and does not run it. Throws what is wrong with it. Only a client can. */
  describe(query: string): Promise<void>;
  /** The same as `rows`, for SQL. `undefined` where the server takes none, as before Gel 6. */
  sql<Row>(query: string): Promise<Row[] | undefined>;
  /** A statement under way fails, unless it is a commit, and the server rolls back what was not committed. */
  close(): void;
}

export type Purpose = "migration" | "settings";

export type ErrorKind =
  /** The server is down, or the connection broke. */
  | "unreachable"
  /** Another transaction got in the way. */
  | "conflict"
  /** Something else has migrated the branch. */
  | "overtaken"
  /** Another command or transaction holds a lock. */
  | "locked"
  /** The statement does not compile. */
  | "query"
  /** The stored data does not allow it. */
  | "data"
  | "other";

interface ErrorFacts {
  kind: ErrorKind;
  hint?: string;
  details?: string;
  /** In bytes, from the start of the statement. */
  offset?: number;
}

/** Why a connection could not connect, or could not run a statement. */
export class DatabaseError extends Error {
  readonly facts: ErrorFacts;

  constructor(message: string, facts: ErrorFacts) {
    super(message);
    this.facts = facts;
  }

  /** Whether it goes away by itself, so that it is worth trying again. */
  get passes(): boolean {
    return this.facts.kind === "unreachable" || this.facts.kind === "locked";
  }
}

export function isErrorOf(error: unknown, ...kinds: ErrorKind[]): error is DatabaseError {
  return error instanceof DatabaseError && kinds.includes(error.facts.kind);
}

/** The one row of a query that always has one. */
export async function oneRow<Row>(connection: Connection, query: string): Promise<Row> {
  const [row] = await connection.rows<Row>(query);
  if (row === undefined) throw new DatabaseError("a query gave no answer", { kind: "other" });
  return row;
}

export function readHistory(connection: Connection): Promise<History> {
  return oneRow<History>(connection, HISTORY_QUERY);
}

/** Throws if `gel` has failed for a reason that passes by itself. */
export function throwIfPassing(stderr: string, message = errorText(stderr)): void {
  const kind = classify(stderr);
  if (kind === "unreachable" || kind === "locked") throw new DatabaseError(message, { kind });
}
