import type { Session } from "@gel-watch/engine";
import { screen } from "../output/screen.ts";
import { painter, wantsColour } from "../output/terminal.ts";
import type { Workbench } from "../workbench.ts";
import { Keyboard } from "./keyboard.ts";
import { Status } from "./status.ts";

const TICK_MS = 250;

export interface Console {
  showProgress(folders: number): void;
  close(): void;
}

/** The keys and the status line, for a watcher whose stdout is a terminal. */
export function openConsole(
  session: Session,
  { runs: { events }, display, shutdown }: Workbench,
  quiet: boolean,
): Console {
  const status = new Status();
  const paint = painter(wantsColour(1));
  let hasKeys = false;
  let drawing = false;
  let tick: Timer | undefined;

  function draw(): void {
    clearTimeout(tick);
    screen.setStatus(drawing ? status.line(paint, hasKeys) : "");
    tick = drawing && status.ticking ? setTimeout(draw, TICK_MS) : undefined;
  }

  function rerunFailed(): void {
    if (status.failed.size === 0) display.say?.("nothing has failed");
    for (const [name, kind] of status.failed) {
      if (kind === "rule") session.trigger([name]);
      else session.triggerJob(kind === "sync" || name.startsWith("config.") ? "sync" : "migrate");
    }
  }

  function help(): void {
    const list = Object.entries(keys).map(([key, [what]]) => `${key} ${what}`);
    for (const line of [...display.banner, `keys: ${list.join(" · ")}`]) display.say?.(line);
  }

  function togglePause(): void {
    status.paused = !status.paused;
    if (status.paused) events.notice("info", "paused", "paused: changes are kept, and run when you resume");
    else events.notice("info", "resumed", "resumed");
    session.setPaused(status.paused);
  }

  const keys: Record<string, [string, () => void]> = {
    r: ["run all", () => session.trigger(status.rules)],
    f: ["rerun what failed", rerunFailed],
    p: ["pause", togglePause],
    c: ["clear", () => screen.clear()],
    q: ["quit", () => shutdown.request("quit", 0)],
    "?": ["help", help],
  };

  events.add({
    write(event) {
      status.write(event);
      if (event.type !== "run.output") draw();
    },
  });
  const keyboard = new Keyboard({
    onKey(key) {
      if (status.scanned === undefined || key === "q") keys[key]?.[1]();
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
      if (status.scanned === undefined) return;
      status.scanned = folders;
      tick ??= setTimeout(draw, TICK_MS);
    },
    close: () => keyboard.close(),
  };
}
