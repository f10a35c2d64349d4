import type { Gel, GelOutput } from "../cli/gel.ts";
import { classify, errorText } from "../cli/messages.ts";
import type { Connection } from "./connection.ts";
import { DatabaseError } from "./connection.ts";

/** A connection in which each statement is a call of `gel query` with these flags. */
export function cliConnection(gel: Gel, flags: string[], env?: Record<string, string>): Connection {
  const check = <Given extends GelOutput>(answer: Given): Given => {
    if (answer.status === 0) return answer;
    const kind = classify(answer.stderr) === "unreachable" ? "unreachable" : "other";
    throw new DatabaseError(errorText(answer.stderr), { kind });
  };
  return {
    isClient: false,
    rows: async <Row>(query: string) => check(await gel.query(query, flags, env)).rows as Row[],
    async execute(statement) {
      check(await gel.ask(["query", ...flags, statement], env));
      return [];
    },
    describe: () => Promise.reject(new Error("only a client can describe a query")),
    sql: async () => undefined,
    close() {},
  };
}
