import type { Answer, Gel } from "../cli/gel.ts";
import { classify, errorText } from "../cli/messages.ts";
import { type Session, SessionError } from "./session.ts";

/** A session in which each statement is a call of `gel query` with these flags. */
export function cliSession(gel: Gel, flags: string[], env?: Record<string, string>): Session {
  const check = <Given extends Answer>(answer: Given): Given => {
    if (answer.status === 0) return answer;
    const kind = classify(answer.stderr) === "unreachable" ? "unreachable" : "other";
    throw new SessionError(errorText(answer.stderr), { kind });
  };
  return {
    isClient: false,
    rows: async <Row>(query: string) => check(await gel.query(query, flags, env)).rows as Row[],
    async execute(statement) {
      check(await gel.ask(["query", ...flags, statement], env));
      return [];
    },
    sql: async () => undefined,
    close() {},
  };
}
