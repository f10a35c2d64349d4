import { readFileSync } from "node:fs";
import { connect } from "../packages/gel/src/client/binary-connection.ts";
import type { Connection } from "../packages/gel/src/client/connection.ts";

const PAUSE_MS = 25;

/** Stands for the user's application: it asks a branch one thing after another, until it is disposed of. */
export function startApplication(branch: string, ask: (session: Connection) => Promise<void>): AsyncDisposable {
  const credentials = { ...JSON.parse(readFileSync(process.env.GEL_TEST_CREDENTIALS ?? "", "utf8")), branch };
  let isOver = false;
  async function run(): Promise<void> {
    while (!isOver) {
      // After a refusal or a cut connection it connects again, as an application's pool would.
      const ended = new AbortController();
      try {
        const session = await connect(credentials, "settings", ended.signal);
        for (; !isOver; await Bun.sleep(PAUSE_MS)) await ask(session);
      } catch {
        await Bun.sleep(10 * PAUSE_MS);
      }
      ended.abort();
    }
  }
  const running = run();
  return {
    [Symbol.asyncDispose]() {
      isOver = true;
      return running;
    },
  };
}
