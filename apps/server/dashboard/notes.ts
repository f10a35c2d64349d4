import type { EventOf, FeedMessage, RuleSummary } from "@gel-watch/events";

const KEPT = 20;

export type Note = EventOf<"notice">;

/** The status says when these begin and end, so their cards come from there. */
const IN_THE_STATUS: Note["code"][] = ["migration-held", "migration-paused"];
/** These say what a run is doing, so they end with it. */
const ABOUT_A_RUN: Note["code"][] = ["rule-busy", "service-silent"];
/** Each of these says how things stand with the database, and so replaces the one before. */
const ABOUT_THE_DATABASE = /^(database-|migration-|gel-failed)/;

/** The warnings and errors that have a card, each until it is dismissed or no longer true. */
export class Notes {
  /** Oldest first. */
  list: Note[] = [];
  #rules: RuleSummary[] = [];

  apply(message: FeedMessage): void {
    this.list = this.list.filter((note) => !this.#isOutdated(note, message));
    if (message.type === "ready" || message.type === "config.reloaded") this.#rules = message.rules;
    if (message.type === "notice" && message.level !== "info" && !IN_THE_STATUS.includes(message.code))
      this.list = [...this.list, message].slice(-KEPT);
  }

  dismiss(note: Note): void {
    this.list = this.list.filter((other) => other !== note);
  }

  #isOutdated(note: Note, message: FeedMessage): boolean {
    const { code } = note;
    switch (message.type) {
      case "notice":
        return message.message === note.message || [code, message.code].every((each) => ABOUT_THE_DATABASE.test(each));
      case "status": {
        const { undo } = message.status;
        // An undo that was cut short has noted what it restores, but its dump is still the newest.
        if (code !== "data-dropped" || !undo || undo.dump === note.dump) return false;
        return note.losses?.every(({ subject }) => undo.restored.includes(subject)) ?? false;
      }
      case "config.reloaded": {
        // The watcher repeats those that still apply: all of the manifest's warnings, and those of each edited rule.
        const ruleIn = (rules: RuleSummary[]): string => JSON.stringify(rules.find((rule) => isAbout(note, rule)));
        return code === "manifest-warning" || (code === "rule-idle" && ruleIn(this.#rules) !== ruleIn(message.rules));
      }
      case "run.started":
        return code === "rule-idle" && message.pathCount > 0 && note.message.startsWith(`${message.name} matches no`);
      case "run.ready":
        return (code === "port-taken" || code === "service-silent") && isAbout(note, message);
      case "run.finished":
        if (code === "migration-pending") return message.kind === "migrate" && message.status === "ok";
        return (
          isAbout(note, message) && (ABOUT_A_RUN.includes(code) || (code === "start-failed" && message.status === "ok"))
        );
      default:
        return false;
    }
  }
}

/** A notice about a rule begins with its name. */
function isAbout({ message }: Note, { name }: { name: string }): boolean {
  return message.startsWith(`${name} `) || message.startsWith(`${name}: `);
}
