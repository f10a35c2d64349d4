import { isatty } from "node:tty";
import type { TerminalSize } from "@gel-watch/events";

/** The size of the terminal on stdout, or else of that on stderr. Call only when there is one. */
export function terminalSize(): TerminalSize {
  const { columns, rows } = process.stdout.isTTY ? process.stdout : process.stderr;
  return { columns: columns || 80, rows: rows || 24 };
}

export function wantsColour(descriptor: 1 | 2): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? FORCE_COLOR !== "0" : TERM !== "dumb" && isatty(descriptor);
}

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };

export type Style = keyof typeof CODES;
export type Paint = (style: Style, text: string) => string;

export function painter(colour: boolean): Paint {
  return colour ? (style, text) => (text === "" ? "" : `\x1b[${CODES[style]}m${text}\x1b[0m`) : (_style, text) => text;
}

/** A user's text with its control characters spelled out, so that a terminal shows it and does not obey it. */
export function visible(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (char) => {
    const spelled = JSON.stringify(char).slice(1, -1);
    return spelled === char ? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}` : spelled;
  });
}

/** Like `visible`, but line ends stay, and each line after the first is indented. */
export function visibleLines(text: string, indent: string): string {
  return text.split("\n").map(visible).join(`\n${indent}`);
}
