import type { Paint, Style } from "./terminal.ts";
import { visible } from "./terminal.ts";

export const OWN_NAME = "gel-watch";
/** Names are padded to the longest, but one very long name does not push all the others aside. */
const WIDEST_NAME = 24;
/** In a narrow window the time gives way before a name is cut to less than this. */
const NAME_BEFORE_TIME = 12;
const TIME_WIDTH = "12:00:00 ".length;
const BAR_WIDTH = "  │ ".length;
const NAME_STYLES: Style[] = ["cyan", "magenta", "blue", "yellow", "green"];

interface PrefixOptions {
  paint: Paint;
  /** Whether every line has the date and time, as in a log, or only some have the clock time. */
  dated: boolean;
  /** The terminal's width, of which the prefix takes at most a third. Left out, names are never cut. */
  columns?(): number;
}

/** The time and the name in front of each line. */
export class Prefix {
  readonly #options: PrefixOptions;
  readonly #styles = new Map<string, Style>();
  #longest = 0;

  constructor(options: PrefixOptions) {
    this.#options = options;
  }

  /** Makes room for a name, and gives it its colour. */
  expect(name: string): void {
    if (name !== OWN_NAME && !this.#styles.has(name)) {
      this.#styles.set(name, NAME_STYLES[this.#styles.size % NAME_STYLES.length] ?? "cyan");
    }
    const width = Bun.stringWidth(visible(name));
    if (width <= WIDEST_NAME || this.#options.columns) this.#longest = Math.max(this.#longest, width);
  }

  /** The columns that it takes from a script's line on a terminal, where it is the same for every name. */
  get width(): number {
    const { showsTime, nameWidth } = this.#layout();
    return (showsTime ? TIME_WIDTH : 0) + nameWidth + BAR_WIDTH;
  }

  /** `time` is shown if `timed`, or if every line is dated. */
  of(name: string, time: string, timed: boolean): string {
    this.expect(name);
    const { showsTime, nameWidth } = this.#layout();
    const text = this.#options.columns ? shorten(visible(name), nameWidth) : visible(name);
    const padding = " ".repeat(Math.max(0, nameWidth - Bun.stringWidth(text)));
    const label = this.#options.paint(this.#styles.get(name) ?? "bold", text) + padding;
    return `${showsTime ? `${this.#time(time, timed)} ` : ""}${label}  `;
  }

  cuts(name: string): boolean {
    return this.#options.columns !== undefined && Bun.stringWidth(visible(name)) > this.#layout().nameWidth;
  }

  #layout(): { showsTime: boolean; nameWidth: number } {
    const room = Math.floor((this.#options.columns?.() ?? Number.POSITIVE_INFINITY) / 3) - BAR_WIDTH;
    const showsTime = room - TIME_WIDTH >= Math.min(this.#longest, NAME_BEFORE_TIME);
    const nameWidth = Math.min(this.#longest, WIDEST_NAME, showsTime ? room - TIME_WIDTH : room);
    return { showsTime, nameWidth: Math.max(1, nameWidth) };
  }

  #time(time: string, shown: boolean): string {
    if (this.#options.dated) return time;
    if (!shown) return " ".repeat(TIME_WIDTH - 1);
    return this.#options.paint("dim", new Date(time).toTimeString().slice(0, TIME_WIDTH - 1));
  }
}

/** Cuts out the middle, since names such as `schema.update.before` and `schema.update.after` differ at their ends. */
export function shorten(text: string, width: number): string {
  const whole = Bun.stringWidth(text);
  if (whole <= width) return text;
  // A wide character that straddles a cut is kept, so the first try can be a column too long.
  for (let kept = width - 1; kept > 0; kept--) {
    const cut = `${Bun.sliceAnsi(text, 0, Math.ceil(kept / 2))}…${Bun.sliceAnsi(text, whole - Math.floor(kept / 2))}`;
    if (Bun.stringWidth(cut) <= width) return cut;
  }
  return "…";
}
