import type { Runs, WatchSession } from "@gel-watch/engine";
import * as z from "zod/mini";
import { parseJson } from "./parse-json.ts";

const LONGEST_BYTES = 4096;

const request = z.discriminatedUnion("type", [
  z.object({ type: z.literal("trigger"), rule: z.string() }),
  z.object({ type: z.literal("cancel"), run: z.int() }),
  z.object({ type: z.literal("accept"), run: z.int() }),
]);

/** What a client can act on. */
export type Controls = { session: WatchSession; runs: Runs };

/** Acts on a client's message. Returns what was wrong with it, if anything. */
export async function handleRequest(data: string | Buffer, { session, runs }: Controls): Promise<string | undefined> {
  if (Buffer.byteLength(data) > LONGEST_BYTES) return "A message may be 4 KiB at most.";
  const message = typeof data === "string" ? request.safeParse(parseJson(data)).data : undefined;
  if (!message)
    return 'Send {"type":"trigger","rule":NAME}, {"type":"cancel","run":NUMBER} or {"type":"accept","run":NUMBER}, as text.';
  if (message.type === "accept")
    return (await session.accept(message.run))
      ? undefined
      : `Run ${message.run} holds no migration of the schema as it now is.`;
  if (message.type === "cancel") return runs.cancel(message.run) ? undefined : `Run ${message.run} is not under way.`;
  return session.trigger([message.rule]) ? undefined : `There is no rule named ${JSON.stringify(message.rule)}.`;
}
