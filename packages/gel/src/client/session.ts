/** A way to ask one branch: a connection of Gel's client or, where that cannot be had, `gel query`. */
export interface Session {
  /** Whether statements share one connection, so that they can make up a transaction. */
  readonly isClient: boolean;
  rows<Row>(query: string): Promise<Row[]>;
  /** Returns the server's warnings. */
  execute(statement: string): Promise<string[]>;
  /** The same for SQL. `undefined` where the server takes none, as before Gel 6. */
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

/** Why a session could not connect, or could not run a statement. */
export class SessionError extends Error {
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

export function isErrorOf(error: unknown, ...kinds: ErrorKind[]): error is SessionError {
  return error instanceof SessionError && kinds.includes(error.facts.kind);
}

/** The one row of a query that always has one. */
export async function oneRow<Row>(session: Session, query: string): Promise<Row> {
  const [row] = await session.rows<Row>(query);
  if (row === undefined) throw new SessionError("a query gave no answer", { kind: "other" });
  return row;
}
