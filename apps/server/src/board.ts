import type { EventOf, RuleSummary, Status, WatchEvent } from "@gel-watch/events";

/** What `/api/status` tells, kept up from the events. */
export class Board {
  readonly #id: string;
  readonly #root: string;
  readonly #last = new Map<string, EventOf<"run.finished">>();
  readonly #running = new Map<number, EventOf<"run.started">>();
  #rules: RuleSummary[] = [];
  #seq = 0;

  constructor(id: string, root: string) {
    this.#id = id;
    this.#root = root;
  }

  note(event: WatchEvent): void {
    this.#seq = event.seq;
    if (event.type === "ready" || event.type === "config.reloaded") this.#rules = event.rules;
    if (event.type === "run.started") this.#running.set(event.run, event);
    if (event.type !== "run.finished") return;
    this.#running.delete(event.run);
    if (event.kind === "rule") this.#last.set(event.name, event);
  }

  status(): Status {
    const rules = this.#rules.map((rule) => ({ ...rule, last: this.#last.get(rule.name) ?? null }));
    return { id: this.#id, seq: this.#seq, root: this.#root, rules, running: [...this.#running.values()] };
  }
}
