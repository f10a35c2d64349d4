import type { RunState, Store } from "./store.ts";

export type Tone = "ok" | "failed" | "running" | "idle";

const MARKS: Record<Tone, string> = { ok: "✓", failed: "✗", running: "▶", idle: "○" };

const ICON_COLOURS: Record<Tone, string> = { ok: "#1f9d55", failed: "#e5484d", running: "#3e82f7", idle: "#8b909a" };

export function toneOf(state: RunState | undefined): Tone {
  if (state === "ok" || state === "running") return state;
  return state === "failed" || state === "timeout" ? "failed" : "idle";
}

/** The whole project's state in a few words. */
export function summarise(store: Store): { tone: Tone; words: string } {
  const { connection, failures, running } = store;
  const named = (runs: { name: string }[]): string => (runs.length === 1 ? `${runs[0]?.name}` : `${runs.length}`);
  if (connection !== "live")
    return { tone: "idle", words: connection === "connecting" ? "Connecting" : "Disconnected" };
  if (store.paused) return { tone: "idle", words: "Paused" };
  const [trouble] = store.standing.troubles;
  if (trouble) return { tone: "failed", words: trouble.charAt(0).toUpperCase() + trouble.slice(1) };
  if (failures[0]?.finished?.diagnostic) return { tone: "failed", words: "Schema error" };
  if (failures.length > 0) return { tone: "failed", words: `${named(failures)} failed` };
  if (running.length > 0) return { tone: "running", words: `${named(running)} running` };
  return store.runs.size > 0 ? { tone: "ok", words: "Up to date" } : { tone: "idle", words: "Watching" };
}

export function projectName({ root }: Store): string {
  return root.split(/[\\/]/).at(-1) || "gel-watch";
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
