import type { EventBody, Notice, WatchEvent } from "./types.ts";

/** Somewhere that events go. */
export interface Sink {
  write(event: WatchEvent): void;
  /** A promise while this sink is too far behind. Scripts' output waits for it; nothing else does. */
  backlog?(): Promise<void> | undefined;
}

/** The one stream behind the terminal, `--json`, the logfile and the feed. Every sink sees the same order. */
export class EventStream {
  readonly #sinks = new Set<Sink>();
  readonly #undelivered: WatchEvent[] = [];
  #seq = 0;
  #stopped = false;

  /** Returns the function that takes the sink away again. */
  add(sink: Sink): () => void {
    this.#sinks.add(sink);
    return () => this.#sinks.delete(sink);
  }

  emit(body: EventBody): void {
    if (this.#stopped) return;
    this.#stopped = body.type === "stopped";
    // A sink may emit while it is being written to. That event waits until all the others have had the one before.
    if (this.#undelivered.push({ seq: ++this.#seq, time: new Date().toISOString(), ...body }) > 1) return;
    try {
      for (const event of this.#undelivered) for (const sink of this.#sinks) sink.write(event);
    } finally {
      this.#undelivered.length = 0;
    }
  }

  notice(level: Notice["level"], code: Notice["code"], message: string): void {
    this.emit({ type: "notice", level, code, message });
  }

  /** Resolves when every sink can take more output. */
  async drained(): Promise<void> {
    for (const sink of this.#sinks) await sink.backlog?.();
  }
}
