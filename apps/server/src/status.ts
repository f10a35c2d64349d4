import type { Entry, Report, WatchSession } from "@gel-watch/engine";
import type { Status, StatusEntry, UndoState } from "@gel-watch/events";
import { hideToken } from "@gel-watch/events";
import { namedGitBranch } from "@gel-watch/git";
import { unreportedLosses } from "@gel-watch/state";
import type { FeedHub } from "./feed.ts";

export interface StatusSource {
  root: string;
  session: WatchSession;
  feed: FeedHub;
  token: string;
  undoState(): UndoState | undefined;
}

/** A report as `/api/status` gives it. */
export function statusOf({ ok, schemaChecked, entries }: Report, source: StatusSource): Status {
  const { root, session, feed, token } = source;
  const shown = entries.map((entry) => publicEntry(entry, token));
  const summaries = new Map(session.rules.map((rule) => [rule.name, rule]));
  return {
    id: feed.id,
    seq: feed.seq,
    root,
    paused: session.paused,
    gitBranch: namedGitBranch(root) ?? null,
    databaseBranch: session.databaseBranch ?? null,
    undo: source.undoState() ?? null,
    ok,
    watcher: true,
    schemaChecked,
    dropped: unreportedLosses(root, { take: false }),
    rules: shown.flatMap((entry) => {
      const summary = entry.kind === "rule" ? summaries.get(entry.name) : undefined;
      return summary ? { ...summary, ...entry } : [];
    }),
    others: shown.filter(({ kind }) => kind !== "rule"),
    running: entries.flatMap(({ running }) => running ?? []).sort((a, b) => a.run - b.run),
  };
}

/** `/api/failure` has the output. */
function publicEntry({ taskId, running, output, ...entry }: Entry, token: string): StatusEntry {
  return hideToken({ ...entry, run: running?.run ?? null }, token);
}
