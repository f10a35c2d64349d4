import { createInterface } from "node:readline";
import { isatty } from "node:tty";
import type { Confirm } from "@gel-watch/gel";
import { writer } from "../output/writer.ts";

/** A way to ask the user for a yes, or `undefined` where stdin is no terminal. An abort counts as no. */
export function confirmation(signal: AbortSignal): Confirm | undefined {
  if (!isatty(0)) return undefined;
  return async (question) => {
    writer.write(2, `${question} [y/N] `);
    await writer.flush();
    // Bun's `prompt` would block the process, so that Ctrl-C could not end it.
    for await (const line of createInterface({ input: process.stdin, terminal: false, signal })) {
      process.stdin.pause();
      return /^y(?:es)?$/i.test(line.trim());
    }
    return false;
  };
}
