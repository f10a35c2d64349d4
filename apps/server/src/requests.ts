import type { Runs, WatchSession } from "@gel-watch/engine";
import { parseJson } from "@gel-watch/files";
import * as z from "zod/mini";

const LONGEST_BYTES = 4096;

const request = z.discriminatedUnion("type", [
  z.object({ type: z.literal("trigger"), rule: z.string() }),
  z.object({ type: z.literal("cancel"), run: z.int() }),
  z.object({ type: z.literal("accept"), run: z.int() }),
]);

/** What a client can act on. */
export type Controls = { session: WatchSession; runs: Runs };

const USAGE =
  'Send {"type":"trigger","rule":NAME}, {"type":"cancel","run":NUMBER} or {"type":"accept","run":NUMBER}, as text.';

/** Acts on a client's message. Returns what was wrong with it, if anything. */
export async function handleRequest(
  data: string | Buffer,
  { session, runs }: Controls,
): Promise<{ message: string; run?: number } | undefined> {
  if (Buffer.byteLength(data) > LONGEST_BYTES) return { message: "A message may be 4 KiB at most." };
  const asked = typeof data === "string" ? request.safeParse(parseJson(data)).data : undefined;
  if (!asked) return { message: USAGE };
  if (asked.type === "trigger") {
    // `rerun` also knows the migration, the sync and their hooks by name.
    const isKnown = session.trigger([asked.rule]) || session.rerun([asked.rule]);
    return isKnown ? undefined : { message: `There is no rule named ${JSON.stringify(asked.rule)}.` };
  }
  const { type, run } = asked;
  if (type === "cancel") return runs.cancel(run) ? undefined : { message: `Run ${run} is not under way.`, run };
  if (await session.accept(run)) return undefined;
  return { message: `Run ${run} holds no migration of the schema as it now is.`, run };
}
