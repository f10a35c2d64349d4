/** `feed.json` in a project's state folder has its token and port, and lists the watchers that serve it. */

import { join } from "node:path";
import { contentOf, parseJson } from "@gel-watch/files";
import { readProcess, send } from "@gel-watch/runner";
import { stateFolder, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";

/** The stored form. A later version must still read this one. */
const stored = z.object({
  version: z.literal(1),
  /** Kept across restarts, so that an open dashboard comes back by itself. */
  token: z.string().check(z.minLength(1)),
  port: z.optional(z.int().check(z.minimum(1), z.maximum(65_535))),
  watchers: z.array(z.object({ pid: z.int().check(z.minimum(1)), startedAt: z.optional(z.number()), feed: z.url() })),
});

type FeedFile = z.infer<typeof stored>;
type ListedWatcher = FeedFile["watchers"][number];

export function feedFilePath(root: string): string {
  return join(stateFolder(root), "feed.json");
}

/** A project's token, its last port and its watchers that still run. A file that cannot be read is started afresh. */
export function readFeedFile(root: string): FeedFile {
  const feedFile = stored.safeParse(parseJson(contentOf(feedFilePath(root)))).data;
  if (feedFile) return { ...feedFile, watchers: feedFile.watchers.filter(stillRuns) };
  return { version: 1, token: crypto.getRandomValues(Buffer.alloc(24)).toString("hex"), watchers: [] };
}

/** This watcher, as the file lists it. */
export function ownListing(feed: string): ListedWatcher {
  const info = readProcess(process.pid);
  return { pid: process.pid, startedAt: typeof info === "object" ? info.startedAt : undefined, feed };
}

/** A watcher that was killed stays in the file, and its pid may since have gone to another process. */
function stillRuns({ pid, startedAt }: ListedWatcher): boolean {
  const info = readProcess(pid);
  if (info === "unknown") return send(pid, 0);
  return info !== "gone" && (startedAt === undefined || startedAt === info.startedAt);
}

/** Only the owner can read it. */
export function writeFeedFile(root: string, feedFile: FeedFile): void {
  writeAtomically(feedFilePath(root), `${JSON.stringify(feedFile)}\n`);
}

/** The feed's address, with its token, of the project's newest watcher. */
export function findFeed(root: string): string | undefined {
  return readFeedFile(root).watchers.at(-1)?.feed;
}
