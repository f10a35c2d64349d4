import type { Report, Session } from "@gel-watch/engine";
import { counted } from "@gel-watch/text";
import { screen } from "../output/screen.ts";
import { painter, wantsColour } from "../output/terminal.ts";
import type { Runtime } from "../runtime.ts";
import { Keyboard } from "./keyboard.ts";
import { statusParts } from "./status-line.ts";

const TICK_MS = 250;

export interface Console {
  showProgress(folders: number): void;
  close(): void;
}

/** The keys and the status line, for a watcher whose stdout is a terminal. */
export function openConsole(
  session: Session,
  { runs: { events }, display, shutdown }: Runtime,
  quiet: boolean,
): Console {
  const { status } = session;
  const paint = painter(wantsColour(1));
  let hasKeys = false;
  let drawing = false;
  let paused = false;
  /** The folders listed so far, until `ready`. */
  let scanned: number | undefined = 0;
  let tick: Timer | undefined;

  function line(report: Report): string {
    if (scanned !== undefined) return scanned > 0 ? paint("dim", `scanning… ${counted(scanned, "folder")}`) : "";
    const parts = statusParts(report, status.databaseTrouble?.summary, paint);
    if (paused) parts.unshift(paint("yellow", "paused, p resumes"));
    if (parts.length === 0) parts.push(paint("dim", "idle"));
    if (hasKeys) parts.push(paint("dim", "? for keys"));
    return parts.join(paint("dim", " · "));
  }

  function draw(): void {
    clearTimeout(tick);
    const report = status.report();
    screen.setStatus(drawing ? line(report) : "");
    tick = drawing && report.entries.some(({ state }) => state === "running") ? setTimeout(draw, TICK_MS) : undefined;
  }

  /** A change of state comes as an event and a step of the scheduler, and the line is right only after both. */
  function drawSoon(): void {
    clearTimeout(tick);
    tick = setTimeout(draw, 0);
  }

  function runAll(): void {
    session.triggerTasks(status.report().entries.flatMap(({ kind, taskId }) => (kind === "rule" ? taskId : [])));
  }

  function rerunFailed(): void {
    const failed = status.report().entries.filter(({ kind, state }) => kind !== "manifest" && state === "failed");
    if (failed.length === 0) display.say?.("nothing has failed");
    session.triggerTasks(failed.map(({ taskId }) => taskId));
  }

  function help(): void {
    const list = Object.entries(keys).map(([key, [what]]) => `${key} ${what}`);
    for (const line of [...display.banner, `keys: ${list.join(" · ")}`]) display.say?.(line);
  }

  function togglePause(): void {
    paused = !paused;
    if (paused) events.notice("info", "paused", "paused: changes are kept, and run when you resume");
    else events.notice("info", "resumed", "resumed");
    session.setPaused(paused);
  }

  const keys: Record<string, [string, () => void]> = {
    r: ["run all", runAll],
    f: ["rerun what failed", rerunFailed],
    p: ["pause", togglePause],
    c: ["clear", () => screen.clear()],
    q: ["quit", () => shutdown.request("quit", 0)],
    "?": ["help", help],
  };

  events.add({
    write(event) {
      if (event.type === "ready") scanned = undefined;
      if (event.type !== "run.output") drawSoon();
    },
  });
  status.onChange(drawSoon);
  const keyboard = new Keyboard({
    onKey(key) {
      if (scanned === undefined || key === "q") keys[key]?.[1]();
    },
    onChange(state) {
      hasKeys = state.keys;
      drawing = state.foreground && !quiet && process.env.TERM !== "dumb";
      draw();
    },
  });
  // At once: the launcher that started us may end first, and then the terminal is no longer ours to restore.
  shutdown.signal.addEventListener("abort", () => keyboard.close());

  return {
    showProgress(folders) {
      if (scanned === undefined) return;
      scanned = folders;
      tick ??= setTimeout(draw, TICK_MS);
    },
    close: () => keyboard.close(),
  };
}
