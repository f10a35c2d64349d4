import { parseJson } from "@gel-watch/files";
import type { Gel } from "../cli/gel.ts";
import { classify, errorText } from "../cli/messages.ts";
import type { Connection } from "./connection.ts";
import { DatabaseError } from "./connection.ts";

/** A connection in which each statement is a call of `gel query` with these flags. */
export function cliConnection(gel: Gel, flags: string[], env?: Record<string, string>): Connection {
  async function query(...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await gel.ask(["query", ...flags, ...args], env);
    if (status === 0) return stdout;
    const kind = classify(stderr) === "unreachable" ? "unreachable" : "other";
    throw new DatabaseError(errorText(stderr), { kind });
  }
  return {
    isClient: false,
    async rows<Row>(text: string): Promise<Row[]> {
      const answer = await query("-F", "json", text);
      const rows = parseJson(answer);
      if (Array.isArray(rows)) return rows;
      throw new DatabaseError(`a query's answer was not a JSON list: ${answer.slice(0, 200)}`, { kind: "other" });
    },
    execute: (statement) => query(statement).then(() => []),
    describe: () => Promise.reject(new Error("only a client can describe a query")),
    sql: async () => undefined,
    close() {},
  };
}
