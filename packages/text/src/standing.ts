import type { Notice, WatchEvent } from "@gel-watch/events";

const DATABASE: Partial<Record<Notice["code"], string>> = {
  "database-unreachable": "database unreachable",
  "database-locked": "database locked",
  "gel-failed": "gel failed",
  "migration-paused": "migrating paused",
  "database-back": "",
  "migration-resumed": "",
};

/** Trouble that lasts after its notice has scrolled away, and that no run shows. */
export class Standing {
  #manifest = "";
  #database = "";

  /** A few words for each. */
  get troubles(): string[] {
    return [this.#manifest, this.#database].filter(Boolean);
  }

  note(event: WatchEvent): void {
    if (event.type === "config.invalid") this.#manifest = "manifest error";
    if (event.type === "config.reloaded") this.#manifest = "";
    if (event.type === "notice") this.#database = DATABASE[event.code] ?? this.#database;
  }
}
