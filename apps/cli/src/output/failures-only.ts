import type { Sink, WatchEvent } from "@gel-watch/events";
import { OutputTail } from "@gel-watch/text";

interface Held {
  /** Missing where `tail` came too late for it. */
  started?: WatchEvent;
  output: OutputTail;
}

/** For `--quiet`: passes on warnings, errors and the runs that fail, each whole once it has ended. */
export function failuresOnly(sink: Sink): Sink {
  const runs = new Map<number, Held>();

  function release({ started, output }: Held): void {
    if (started) sink.write(started);
    for (const event of output.events()) sink.write(event);
  }

  return {
    write(event) {
      if (event.type === "run.started") runs.set(event.run, { started: event, output: new OutputTail(event) });
      else if (event.type === "run.output" || event.type === "run.resized") {
        runs.getOrInsertComputed(event.run, () => ({ output: new OutputTail(undefined) })).output.add(event);
      } else if (event.type === "run.finished") {
        const held = runs.get(event.run);
        runs.delete(event.run);
        if (event.status === "ok" || event.status === "cancelled") return;
        if (held) release(held);
        sink.write(event);
      } else if (event.type === "config.invalid" || (event.type === "notice" && event.level !== "info")) {
        sink.write(event);
      }
    },
  };
}
