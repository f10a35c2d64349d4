import type { Entry, Report, Session } from "@gel-watch/engine";
import { hideToken, type Status, type StatusEntry } from "@gel-watch/events";
import type { Feed } from "./feed.ts";

export interface StatusSource {
  root: string;
  session: Session;
  feed: Feed;
  token: string;
}

/** A report as `/api/status` gives it. */
export function statusOf({ ok, entries }: Report, { root, session, feed, token }: StatusSource): Status {
  const shown = entries.map((entry) => publicEntry(entry, token));
  const summaries = new Map(session.rules.map((rule) => [rule.name, rule]));
  return {
    id: feed.id,
    seq: feed.seq,
    root,
    paused: session.paused,
    ok,
    rules: shown.flatMap((entry) => {
      const summary = entry.kind === "rule" ? summaries.get(entry.name) : undefined;
      return summary ? { ...summary, ...entry } : [];
    }),
    others: shown.filter(({ kind }) => kind !== "rule"),
    running: entries.flatMap(({ running }) => running ?? []).sort((a, b) => a.run - b.run),
  };
}

function publicEntry({ taskId, running, ...entry }: Entry, token: string): StatusEntry {
  return hideToken({ ...entry, run: running?.run ?? null }, token);
}
