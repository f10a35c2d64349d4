import type { Entry, Report, Session } from "@gel-watch/engine";
import { hideToken, type Status, type StatusEntry } from "@gel-watch/events";
import type { Feed } from "./feed.ts";

interface Source {
  root: string;
  session: Session;
  feed: Feed;
  token: string;
}

/** A report as `/api/status` gives it. */
export function statusOf({ ok, entries }: Report, { root, session, feed, token }: Source): Status {
  const shown = entries.map((entry) => publicEntry(entry, token));
  const summaries = new Map(session.rules.map((rule) => [rule.name, rule]));
  return {
    id: feed.id,
    seq: feed.seq,
    root,
    ok,
    rules: shown.flatMap((entry) => {
      const summary = entry.kind === "rule" ? summaries.get(entry.name) : undefined;
      return summary ? { ...summary, ...entry } : [];
    }),
    others: shown.filter(({ kind }) => kind !== "rule"),
    running: entries.flatMap(({ running }) => running ?? []).sort((a, b) => a.run - b.run),
  };
}

function publicEntry({ name, state, diagnostics, kind, reason, last, lastFailure }: Entry, token: string): StatusEntry {
  return hideToken({ name, state, diagnostics, kind, reason, last, lastFailure }, token);
}
