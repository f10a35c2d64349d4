// biome-ignore-all lint/suspicious/noControlCharactersInRegex: control characters are this file's subject

/** Anything other than printable text, tabs and line feeds. */
const SPECIAL = /[\0-\x08\x0b-\x1f\x7f-\x9f]/;
/** A control sequence, a string such as a window's title, any other escape, or a control character by itself. */
const CONTROL =
  /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]?|[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
/** What the next chunk may complete. */
const UNFINISHED = /(?:\r|\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*))$/;
const COLOUR = /\x1b\[[\d;:]*m/g;
const LONGEST_SEQUENCE = 2048;
const RESET = "\x1b[0m";

/** Output as patterns see it: with no colour codes or other escapes, and with "\n" wherever a line is drawn over. */
export function plainText(output: string): string {
  if (!output.includes("\x1b") && !output.includes("\r")) return output;
  return output.replace(/\r\n?|\x1b\[[01]?G/g, "\n").replace(CONTROL, "");
}

export interface Abilities {
  colour: boolean;
  /** Whether a line can be drawn over, as progress bars do. */
  redraw: boolean;
}

/**
 * Makes one run's output fit to share a screen: each line gets the prefix, colours stay on their own lines, and
 * nothing can clear the screen, leave its line or set the title.
 */
export class ScriptText {
  readonly #abilities: Abilities;
  #held = "";
  /** The colours in force, to be set again after each prefix. */
  #colours: string[] = [];

  constructor(abilities: Abilities) {
    this.#abilities = abilities;
  }

  /** `midLine` is whether this run's unfinished line is still the last thing written. */
  format(chunk: string, prefix: string, midLine: boolean): string {
    let text = this.#held + chunk;
    this.#held = "";
    const plain = !SPECIAL.test(text);
    if (!plain) text = this.#clean(text);
    if (!midLine && !plain) text = text.replace(/^\r/, "");
    if (text === "") return "";
    const lead = midLine ? "" : prefix;
    if (plain && this.#colours.length === 0) {
      const body = text.endsWith("\n") ? text.slice(0, -1) : text;
      return lead + body.replaceAll("\n", () => `\n${prefix}`) + text.slice(body.length);
    }
    const parts = text.split(/([\r\n])/);
    const last = text.endsWith("\n") ? parts.length - 3 : parts.length - 1;
    let out = lead;
    for (let at = 0; at <= last; at += 2) {
      out += (at > 0 ? prefix : "") + this.#contain(parts[at] ?? "") + (parts[at + 1] ?? "");
    }
    return out;
  }

  #clean(raw: string): string {
    const unfinished = UNFINISHED.exec(raw.slice(-LONGEST_SEQUENCE))?.[0] ?? "";
    this.#held = unfinished;
    const { colour, redraw } = this.#abilities;
    const text = raw.slice(0, raw.length - unfinished.length).replace(CONTROL, (control) => {
      if (/^\x1b\[[\d;:]*m$/.test(control)) return colour ? control : "";
      if (/^\x1b\[[01]?G$/.test(control)) return "\r";
      if (!redraw) return "";
      if (control === "\x1b[2K") return "\r\x1b[K";
      return control === "\x1b[K" || control === "\x1b[0K" || control === "\b" ? control : "";
    });
    return text.replace(/\r+(\n?)/g, (_returns, feed) => feed || (redraw ? "\r" : "\n"));
  }

  #contain(part: string): string {
    const opening = this.#colours.join("");
    for (const [sequence] of part.matchAll(COLOUR)) {
      const cleared = /^\x1b\[0*m$/.test(sequence);
      this.#colours = cleared ? [] : [...this.#colours.filter((other) => other !== sequence).slice(-7), sequence];
    }
    return opening + part + (this.#colours.length > 0 ? RESET : "");
  }
}
