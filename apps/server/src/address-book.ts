/** `feed.json` in a project's state folder has its token and port, and lists the watchers that serve it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { stateFolder, writeAtomically } from "@gel-watch/engine";
import { readProcess, send } from "@gel-watch/runner";
import * as z from "zod/mini";

/** The stored form. A later version must still read this one. */
const stored = z.object({
  version: z.literal(1),
  /** Kept across restarts, so that an open dashboard comes back by itself. */
  token: z.string().check(z.minLength(1)),
  port: z.optional(z.int().check(z.minimum(1), z.maximum(65_535))),
  watchers: z.array(z.object({ pid: z.int().check(z.minimum(1)), startedAt: z.optional(z.number()), feed: z.url() })),
});

type Book = z.infer<typeof stored>;
type Entry = Book["watchers"][number];

export function bookPath(root: string): string {
  return join(stateFolder(root), "feed.json");
}

/** A project's token, its last port and its watchers that still run. A file that cannot be read is started afresh. */
export function readBook(root: string): Book {
  try {
    const book = stored.parse(JSON.parse(readFileSync(bookPath(root), "utf8")));
    return { ...book, watchers: book.watchers.filter(stillRuns) };
  } catch {
    return { version: 1, token: crypto.getRandomValues(Buffer.alloc(24)).toString("hex"), watchers: [] };
  }
}

/** This watcher, as the book lists it. */
export function ownEntry(feed: string): Entry {
  const info = readProcess(process.pid);
  return { pid: process.pid, startedAt: typeof info === "object" ? info.startedAt : undefined, feed };
}

/** A watcher that was killed stays in the book, and its pid may since have gone to another process. */
function stillRuns({ pid, startedAt }: Entry): boolean {
  const info = readProcess(pid);
  if (info === "unknown") return send(pid, 0);
  return info !== "gone" && (startedAt === undefined || startedAt === info.startedAt);
}

/** Only the owner can read it. */
export function writeBook(root: string, book: Book): void {
  writeAtomically(bookPath(root), `${JSON.stringify(book)}\n`);
}

/** The feed's address, with its token, of the project's newest watcher. */
export function findFeed(root: string): string | undefined {
  return readBook(root).watchers.at(-1)?.feed;
}
