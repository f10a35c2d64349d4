import type { RuleState, StatusEntry } from "@gel-watch/events";
import type { Run, Store } from "./store.ts";
import { hasFailed } from "./store.ts";

export type Tone = "ok" | "failed" | "running" | "waiting" | "idle";

const MARKS: Record<Tone, string> = { ok: "✓", failed: "✗", running: "▶", waiting: "■", idle: "○" };

const ICON_COLOURS: Record<Tone, string> = {
  ok: "#1f9d55",
  failed: "#e5484d",
  running: "#3e82f7",
  waiting: "#d99a1b",
  idle: "#8b909a",
};

const TONES: Record<RuleState, Tone> = {
  idle: "idle",
  due: "running",
  running: "running",
  ready: "ok",
  ok: "ok",
  failed: "failed",
  blocked: "waiting",
  held: "waiting",
};

export function toneOfEntry(entry: StatusEntry): Tone {
  return hasFailed(entry) ? "failed" : TONES[entry.state];
}

/** Without a connection, a run that had not ended may be doing anything. */
export function toneOfRun({ state, finished }: Run, live: boolean): Tone {
  if (state === "cancelled" || state === "unknown" || !(live || finished)) return "idle";
  return state === "timeout" ? "failed" : TONES[state];
}

/** What to call a failure of the manifest or the database. A rule's or a hook's own goes by its name. */
export function titleOfFailure({ kind, reason, reasonCode, diagnostics, last }: StatusEntry): string | undefined {
  if (kind === "manifest") return "Manifest error";
  // A rule that reads the database is held while that cannot be reached, although its own last run has not failed.
  const waitsForDatabase = reasonCode === "retry" && last?.status !== "failed" && last?.status !== "timeout";
  if (kind !== "migrate" && kind !== "sync" && !waitsForDatabase) return undefined;
  if (kind === "migrate" && diagnostics.some(({ file }) => file !== null)) return "Schema error";
  return reason && diagnostics.length > 0 ? reason.charAt(0).toUpperCase() + reason.slice(1) : undefined;
}

/** The whole project's state in a few words. */
export function summarise(store: Store): { tone: Tone; words: string } {
  const { connection, status } = store;
  if (connection !== "live") {
    return { tone: "idle", words: connection === "connecting" ? "Connecting" : "Disconnected" };
  }
  const { tone, words } = mostPressing(store);
  if (!status?.paused) return { tone, words };
  return tone === "ok" || tone === "idle" ? { tone: "waiting", words: "Paused" } : { tone, words: `Paused · ${words}` };
}

function mostPressing({ entries, failures }: Store): { tone: Tone; words: string } {
  const named = (some: StatusEntry[]): string => (some.length === 1 ? `${some[0]?.name}` : `${some.length}`);
  if (failures[0]) return { tone: "failed", words: titleOfFailure(failures[0]) ?? `${named(failures)} failed` };
  for (const state of ["held", "blocked", "running", "due"] as const) {
    const some = entries.filter((entry) => entry.state === state);
    if (some.length > 0) return { tone: TONES[state], words: `${named(some)} ${state}` };
  }
  // These fail no verdict, but a card names them, and "Up to date" would seem to deny it.
  const broken = entries.flatMap(({ breaks = [] }) => breaks).length;
  if (broken > 0) return { tone: "waiting", words: broken === 1 ? "1 query broken" : `${broken} queries broken` };
  const hasRun = entries.some(({ state }) => state !== "idle");
  return hasRun ? { tone: "ok", words: "Up to date" } : { tone: "idle", words: "Watching" };
}

export function projectName({ status }: Store): string {
  return status?.root.split(/[\\/]/).at(-1) || "gel-watch";
}

/** Puts the state where it shows while the page is in a background tab. */
export function showInTab(store: Store): void {
  const { tone, words } = summarise(store);
  const title = `${MARKS[tone]} ${words} · ${projectName(store)}`;
  if (document.title === title) return;
  document.title = title;
  const icon = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="7" fill="${ICON_COLOURS[tone]}"/></svg>`;
  document.querySelector("link[rel=icon]")?.setAttribute("href", `data:image/svg+xml,${encodeURIComponent(icon)}`);
}
