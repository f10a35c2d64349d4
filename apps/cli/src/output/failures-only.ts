import type { EventOf, Sink, WatchEvent } from "@gel-watch/events";

/** How much of a run's output is kept, from its end, in case it fails. */
const KEPT_CHARACTERS = 256 * 1024;

interface Held {
  /** Missing where `tail` came too late for it. */
  started?: WatchEvent;
  output: EventOf<"run.output">[];
  characters: number;
  cut: boolean;
}

/** For `--quiet`: passes on warnings, errors and the runs that fail, each whole once it has ended. */
export function failuresOnly(sink: Sink): Sink {
  const runs = new Map<number, Held>();

  function hold(held: Held, event: EventOf<"run.output">): void {
    runs.set(event.run, held);
    held.output.push(event);
    held.characters += event.text.length;
    while (held.characters > KEPT_CHARACTERS) {
      held.characters -= held.output.shift()?.text.length ?? 0;
      held.cut = true;
    }
  }

  function release({ started, output, cut }: Held): void {
    if (started) sink.write(started);
    if (cut && output[0]) sink.write({ ...output[0], text: "(earlier output is left out)\n" });
    for (const event of output) sink.write(event);
  }

  return {
    write(event) {
      const held = "run" in event ? runs.get(event.run) : undefined;
      if (event.type === "run.started") runs.set(event.run, { started: event, output: [], characters: 0, cut: false });
      else if (event.type === "run.output") hold(held ?? { output: [], characters: 0, cut: true }, event);
      else if (event.type === "run.finished") {
        runs.delete(event.run);
        if (event.status === "ok" || event.status === "cancelled") return;
        if (held) release(held);
        sink.write(event);
      } else if (event.type === "config.invalid" || (event.type === "notice" && event.level !== "info"))
        sink.write(event);
    },
  };
}
