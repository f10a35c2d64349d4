import { terminalSize } from "./terminal.ts";
import { type Descriptor, writer } from "./writer.ts";

const ERASE_LINE = "\r\x1b[K";
/** Under a flood of output, the status line comes back this long after it was pushed away. */
const REDRAW_MS = 30;

/** The terminal: lines that scroll, and below them one status line that does not. */
class Screen {
  #status = "";
  #shown = false;
  #midLine = false;
  #redraw?: Timer;

  print(descriptor: Descriptor, text: string): void {
    this.#erase();
    writer.write(descriptor, text);
    if (descriptor === 1) this.#midLine = !text.endsWith("\n");
    if (this.#status !== "") this.#redraw ??= setTimeout(() => this.setStatus(this.#status), REDRAW_MS);
  }

  /** "" takes it away. It gives way to a script's unfinished line, which is a progress bar or a prompt. */
  setStatus(text: string): void {
    clearTimeout(this.#redraw);
    this.#redraw = undefined;
    this.#status = text;
    if (text === "" || this.#midLine) this.#erase();
    else {
      // It must not wrap, or erasing would leave a part behind.
      writer.write(1, `${ERASE_LINE}${Bun.sliceAnsi(text, 0, terminalSize().columns - 1)}`);
      this.#shown = true;
    }
  }

  /** Clears the screen and what has scrolled off it. */
  clear(): void {
    this.print(1, "\x1b[H\x1b[2J\x1b[3J");
    this.#midLine = false;
  }

  #erase(): void {
    if (this.#shown) writer.write(1, ERASE_LINE);
    this.#shown = false;
  }
}

export const screen = new Screen();
