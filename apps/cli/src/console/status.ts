import type { RunKind, Sink, WatchEvent } from "@gel-watch/events";
import { counted, Standing, wholeSeconds } from "@gel-watch/text";
import { type Paint, visible } from "../output/terminal.ts";

/** What the status line says, kept up from the events. */
export class Status implements Sink {
  paused = false;
  /** The folders listed so far, until `ready`. */
  scanned: number | undefined = 0;
  rules: string[] = [];
  /** What failed in its last run. */
  readonly failed = new Map<string, RunKind>();
  readonly #standing = new Standing();
  readonly #running = new Map<string, number>();

  get ticking(): boolean {
    return this.#running.size > 0;
  }

  write(event: WatchEvent): void {
    this.#standing.note(event);
    if (event.type === "ready" || event.type === "config.reloaded") {
      this.scanned = undefined;
      this.rules = event.rules.map(({ name }) => name);
      for (const [name, kind] of this.failed)
        if (kind === "rule" && !this.rules.includes(name)) this.failed.delete(name);
    } else if (event.type === "run.started") {
      this.#running.set(event.name, performance.now());
      this.failed.delete(event.name);
    } else if (event.type === "run.finished") {
      this.#running.delete(event.name);
      if (event.status === "failed" || event.status === "timeout") this.failed.set(event.name, event.kind);
    }
  }

  line(paint: Paint, keys: boolean): string {
    if (this.scanned !== undefined)
      return this.scanned > 0 ? paint("dim", `scanning… ${counted(this.scanned, "folder")}`) : "";
    const running = [...this.#running].map(
      ([name, since]) => `${visible(name)} ${wholeSeconds(performance.now() - since)}`,
    );
    const parts = [
      this.paused && paint("yellow", "paused, p resumes"),
      ...this.#standing.troubles.map((words) => paint("yellow", words)),
      running.length > 0 && paint("cyan", `running ${running.join(", ")}`),
      this.failed.size > 0 && paint("red", `failed: ${[...this.failed.keys()].map(visible).join(", ")}`),
    ].filter((part) => part !== false);
    return [...(parts.length > 0 ? parts : [paint("dim", "idle")]), ...(keys ? [paint("dim", "? for keys")] : [])].join(
      paint("dim", " · "),
    );
  }
}
