import type { Entry } from "@gel-watch/engine";
import { shorten } from "../output/prefix.ts";
import type { Paint } from "../output/terminal.ts";
import { visible } from "../output/terminal.ts";
import { detailOf, MARKS } from "../output/verdict.ts";

const MOST_LISTED = 12;

export interface RuleActions {
  /** Runs it, and first stops the run that is under way. */
  run(rule: Entry): void;
  stop(rule: Entry): void;
  showFailure(rule: Entry): void;
}

/** A list of the rules above the status line, with one of them chosen. */
export class RuleMenu {
  isOpen = false;
  readonly #actions: RuleActions;
  /** By its task, so that a reload does not move the choice to another rule. */
  #chosen?: string;

  constructor(actions: RuleActions) {
    this.#actions = actions;
  }

  /** Returns whether the key was the menu's. */
  press(key: string, rules: Entry[]): boolean {
    const at = this.#indexIn(rules);
    const rule = rules[at];
    if (key === "escape" || key === "l" || key === "q") this.isOpen = false;
    else if (key === "down" || key === "j") this.#chosen = rules[(at + 1) % rules.length]?.taskId;
    else if (key === "up" || key === "k") this.#chosen = rules.at(at - 1)?.taskId;
    else if (rule && (key === "enter" || key === "r")) this.#actions.run(rule);
    else if (rule && key === "s") this.#actions.stop(rule);
    else if (rule && key === "e") this.#actions.showFailure(rule);
    else return false;
    return true;
  }

  lines(rules: Entry[], { columns, rows }: { columns: number; rows: number }, paint: Paint): string[] {
    const chosen = this.#indexIn(rules);
    const count = Math.max(1, Math.min(MOST_LISTED, Math.floor(rows / 2)));
    const first = Math.max(0, Math.min(chosen - Math.floor(count / 2), rules.length - count));
    const longest = Math.max(0, ...rules.map(({ name }) => Bun.stringWidth(visible(name))));
    const width = Math.min(longest, Math.floor(columns / 2));
    const listed = rules.slice(first, first + count).map((rule, at) => {
      const name = shorten(visible(rule.name), width);
      const label = name + " ".repeat(width - Bun.stringWidth(name));
      const [style, mark] = MARKS[rule.state];
      const state = `${paint(style, `${mark} ${rule.state.padEnd(7)}`)}  ${paint("dim", visible(detailOf(rule)))}`;
      return `${first + at === chosen ? paint("bold", `❯ ${label}`) : `  ${label}`}  ${state}`;
    });
    const place = rules.length > count ? `${chosen + 1}/${rules.length} ` : "";
    const run = rules[chosen]?.running ? "restart" : "run";
    const keys = columns < 60 ? `r ${run}, s stop, e failure` : `r ${run} · s stop · e last failure · esc closes`;
    return [...listed, paint("dim", rules.length === 0 ? "no rules · esc closes" : `${place}↑↓ ${keys}`)];
  }

  #indexIn(rules: Entry[]): number {
    return Math.max(
      0,
      rules.findIndex(({ taskId }) => taskId === this.#chosen),
    );
  }
}
