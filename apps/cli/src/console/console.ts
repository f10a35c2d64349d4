import type { Entry, Report, WatchSession } from "@gel-watch/engine";
import { counted } from "@gel-watch/text";
import { screen } from "../output/screen.ts";
import { painter, terminalSize, wantsColour } from "../output/terminal.ts";
import type { Runtime } from "../runtime.ts";
import { Keyboard } from "./keyboard.ts";
import { RuleMenu } from "./rule-menu.ts";
import { statusParts } from "./status-line.ts";

const TICK_MS = 250;

export interface Console {
  showProgress(folders: number): void;
  close(): void;
}

/** The keys and the status line, for a watcher whose stdout is a terminal. */
export function openConsole(session: WatchSession, { runs, display, shutdown }: Runtime, quiet: boolean): Console {
  const { status } = session;
  const { events } = runs;
  const paint = painter(wantsColour(1));
  let hasKeys = false;
  let drawing = false;
  /** The folders listed so far, until `ready`. */
  let scanned: number | undefined = 0;
  let tick: Timer | undefined;

  const menu = new RuleMenu({
    run(rule) {
      stop(rule);
      session.triggerTasks([rule.taskId]);
    },
    stop,
    showFailure: (rule) => showFailure([rule], `${rule.name} has not failed`),
  });

  function line(report: Report): string {
    if (scanned !== undefined) return scanned > 0 ? paint("dim", `scanning… ${counted(scanned, "folder")}`) : "";
    const parts = statusParts(report, status.databaseObstacle?.summary, paint);
    const held = hasKeys ? report.entries.find(({ acceptable }) => acceptable) : undefined;
    if (held)
      parts.unshift(
        paint(
          "yellow",
          held.reasonCode === "data-loss" ? "y applies the migration, losing data" : "y migrates from here",
        ),
      );
    if (session.paused) parts.unshift(paint("yellow", "paused, p resumes"));
    if (parts.length === 0) parts.push(paint("dim", "idle"));
    if (hasKeys) parts.push(paint("dim", "? for keys"));
    return parts.join(paint("dim", " · "));
  }

  function draw(): void {
    clearTimeout(tick);
    const report = status.report();
    const listed = menu.isOpen && hasKeys ? menu.lines(rulesIn(report), terminalSize(), paint) : [];
    screen.setStatus([...listed, drawing ? line(report) : ""].filter(Boolean));
    const showsTime = listed.length > 0 || (drawing && report.entries.some(({ state }) => state === "running"));
    tick = showsTime ? setTimeout(draw, TICK_MS) : undefined;
  }

  /** A change of state comes as an event and a step of the scheduler, and the line is right only after both. */
  function drawSoon(): void {
    clearTimeout(tick);
    tick = setTimeout(draw, 0);
  }

  function runAll(): void {
    session.triggerTasks(rulesIn(status.report()).map(({ taskId }) => taskId));
  }

  function rerunFailed(): void {
    if (!session.rerun([])) display.view?.say("nothing has failed");
  }

  async function accept(): Promise<void> {
    if (!(await session.accept())) display.view?.say("no migration is held");
  }

  function stop({ running }: Entry): void {
    if (running) runs.cancel(running.run);
  }

  /** The newest failure among these. One that still stands comes before one that has been mended. */
  function showFailure(entries: Entry[], otherwise: string): void {
    const standing = entries.filter(({ last, lastFailure }) => last?.run === lastFailure);
    const run = Math.max(0, ...(standing.length > 0 ? standing : entries).map(({ lastFailure }) => lastFailure ?? 0));
    const failure = status.failure(run);
    display.view?.say(failure.length > 0 ? "the last failure, again:" : otherwise);
    for (const event of failure) display.sink.write(event);
  }

  function help(): void {
    const list = Object.entries(keys).map(([key, [what]]) => `${key} ${what}`);
    for (const line of [...display.banner, `keys: ${list.join(" · ")}`]) display.view?.say(line);
  }

  function togglePause(): void {
    if (session.paused) events.notice("info", "resumed", "resumed");
    else events.notice("info", "paused", "paused: changes are kept, and run when you resume");
    session.setPaused(!session.paused);
  }

  const keys: Record<string, [string, () => void]> = {
    r: ["run all", runAll],
    f: ["rerun what failed", rerunFailed],
    y: ["apply a held migration", accept],
    l: ["list rules", () => (menu.isOpen = true)],
    e: ["last failure", () => showFailure(status.report().entries, "nothing has failed")],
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
      const isMenus = menu.isOpen && menu.press(key, rulesIn(status.report()));
      if (!isMenus && (scanned === undefined || key === "q")) keys[key]?.[1]();
      drawSoon();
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

function rulesIn({ entries }: Report): Entry[] {
  return entries.filter(({ kind }) => kind === "rule");
}
