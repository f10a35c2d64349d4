// biome-ignore-all lint/suspicious/noControlCharactersInRegex: colour codes are this file's subject

const COLOUR = /\x1b\[([\d;:]*)m/g;
export const RESET = "\x1b[0m";

/** One code of a sequence. A colour that is given by number takes those after it as its own. */
const CODE = /[345]8;5;\d*|[345]8;2(?:;\d*){3}|[\d:]+|(?<=^|;)(?=;|$)/g;

/** What each code sets, by its first number. A later code for the same thing replaces it. */
const SETTINGS = new Map<number, string>([
  ...[1, 2, 3, 4, 5, 7, 8, 9].map((code) => [code, `style ${code}`] as const),
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((n) => [[30 + n, "text"] as const, [90 + n, "text"] as const]),
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((n) => [[40 + n, "ground"] as const, [100 + n, "ground"] as const]),
]);
const UNSETS = new Map<number, string[]>([
  ...[3, 4, 5, 7, 8, 9].map((code): [number, string[]] => [20 + code, [`style ${code}`]]),
  [22, ["style 1", "style 2"]],
  [39, ["text"]],
  [49, ["ground"]],
]);

/** Follows the colours that a script has set, so that each line can be shown by itself. */
export class Colours {
  readonly #inForce = new Map<string, string>();
  /** Whether a code that is not followed here may be in force, and need the reset. */
  #hasOthers = false;

  /** The codes that set them again. */
  get opening(): string {
    return this.#inForce.size === 0 ? "" : `\x1b[${[...this.#inForce.values()].join(";")}m`;
  }

  /** Each line of the result sets the colours that it needs, and resets them at its end. */
  contain(text: string): string {
    if (this.#inForce.size === 0 && !text.includes("\x1b")) return text;
    const lines = text.split("\n").map((line) => {
      const { opening } = this;
      this.#hasOthers = false;
      this.follow(line);
      return line === "" ? "" : opening + line + (this.#inForce.size > 0 || this.#hasOthers ? RESET : "");
    });
    return lines.join("\n");
  }

  follow(text: string): void {
    if (!text.includes("\x1b")) return;
    const sinceReset = text.slice(Math.max(0, text.lastIndexOf(RESET)));
    for (const [, codes = ""] of sinceReset.matchAll(COLOUR)) {
      for (const code of codes.length <= 2 && !codes.includes(";") ? [codes] : (codes.match(CODE) ?? []))
        this.#apply(code);
    }
  }

  #apply(code: string): void {
    const number = Number.parseInt(code || "0", 10);
    const setting = SETTINGS.get(number);
    if (number === 0) this.#inForce.clear();
    else if (setting) this.#inForce.set(setting, code);
    else if (UNSETS.has(number)) for (const each of UNSETS.get(number) ?? []) this.#inForce.delete(each);
    else this.#hasOthers = true;
  }
}

export function withoutColours(text: string): string {
  return text.includes("\x1b") ? text.replace(COLOUR, "") : text;
}
