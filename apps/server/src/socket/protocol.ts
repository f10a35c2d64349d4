/*
 * A client sends one line of JSON. The watcher greets it at once, and then sends one answer and closes, or for `tail`
 * goes on with the feed's messages. A watcher can outlive an upgrade of the command, so fields are only ever added.
 */

import type { Report } from "@gel-watch/engine";
import type { WatchEvent } from "@gel-watch/events";
import { parseJson } from "@gel-watch/files";
import * as z from "zod/mini";

const requestSchema = z.discriminatedUnion("type", [
  /** With `peek`, the watcher answers from what it has seen, and does not first look for the latest changes. */
  z.object({ type: z.literal("status"), names: z.array(z.string()), peek: z.boolean() }),
  z.object({ type: z.literal("wait"), names: z.array(z.string()), pid: z.int(), underGit: z.boolean() }),
  z.object({ type: z.literal("accept") }),
  z.object({ type: z.literal("rerun"), names: z.array(z.string()) }),
  z.object({
    type: z.literal("tail"),
    rules: z.array(z.string()),
    since: z.optional(z.int().check(z.minimum(0))),
    id: z.optional(z.string()),
  }),
]);

/** `undefined` for a line that is no request. */
export function parseRequest(line: string): SocketRequest | undefined {
  return requestSchema.safeParse(parseJson(line)).data;
}

export type SocketRequest = z.infer<typeof requestSchema>;
/** A request that has one answer. */
export type Question = Exclude<SocketRequest, { type: "tail" }>;

export interface Answer {
  type: "answer";
  report: Report;
  /** For `wait`, the events of each failed run in the report. */
  failures: WatchEvent[];
  /** Every name that this watcher can be asked about, and the manifest's rules that it leaves out. */
  known: string[];
  unwatched: string[];
  /** For `wait`, the rules that the named ones come after. Another watcher may have some of them. */
  earlier?: string[];
  /** For `accept`, whether a migration was held and now goes on. */
  accepted?: boolean;
}

/** The request cannot be met, and asking again will not help. */
export interface Refusal {
  type: "refusal";
  message: string;
  remedy: string;
}
