import type { EventBody, Notice, WatchEvent } from "./events.ts";

/** Somewhere that events go. */
export interface Sink {
  write(event: WatchEvent): void;
  /** A promise while this sink has more than so many bytes unwritten. */
  backlog?(bytes: number): Promise<void> | undefined;
}

/** The one stream behind the terminal, `--json`, the logfile and the feed. Every sink sees the same order. */
export class EventStream {
  readonly #sinks = new Set<Sink>();
  readonly #undelivered: EventBody[] = [];
  #delivering = false;
  #seq = 0;
  #stopped = false;
  #deferred: EventBody[] | undefined;

  /** Returns the function that takes the sink away again. */
  add(sink: Sink): () => void {
    this.#sinks.add(sink);
    return () => this.#sinks.delete(sink);
  }

  /** Keeps notices for after `ready`, so that it is the first event. */
  deferNotices(): void {
    this.#deferred ??= [];
  }

  emit(body: EventBody): void {
    const deferred = this.#deferred;
    if (deferred && body.type === "notice") deferred.push(body);
    else if (deferred && (body.type === "ready" || body.type === "stopped")) {
      this.#deferred = undefined;
      for (const next of body.type === "ready" ? [body, ...deferred] : [...deferred, body]) this.#deliver(next);
    } else this.#deliver(body);
  }

  #deliver(body: EventBody): void {
    if (this.#stopped) return;
    this.#stopped = body.type === "stopped";
    this.#undelivered.push(body);
    // A sink may emit while it is being written to. That event waits until all the others have had the one before.
    if (this.#delivering) return;
    this.#delivering = true;
    try {
      for (const next of this.#undelivered) {
        const event = { seq: ++this.#seq, time: new Date().toISOString(), ...next };
        for (const sink of this.#sinks) sink.write(event);
      }
    } finally {
      this.#undelivered.length = 0;
      this.#delivering = false;
    }
  }

  notice(level: Notice["level"], code: Notice["code"], message: string): void {
    this.emit({ type: "notice", level, code, message });
  }

  /** `undefined` if no sink has more than so many bytes unwritten, and else a promise for when that is so. */
  backlog(bytes: number): Promise<unknown> | undefined {
    const waits = [...this.#sinks].flatMap((sink) => sink.backlog?.(bytes) ?? []);
    return waits.length > 0 ? Promise.all(waits) : undefined;
  }
}
