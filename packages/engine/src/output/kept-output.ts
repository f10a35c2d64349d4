const PART_CHARACTERS = 256 * 1024;

/**
 * The parts of one stream in which errors are looked for, should the run fail: its start, its end, and the blocks between
 * them that say "error". Searching all output as it came would slow down the runs that succeed.
 */
export class KeptOutput {
  readonly #onlyEnd: boolean;
  readonly #early: string[] = [];
  readonly #end: string[] = [];
  #earlyCharacters = 0;
  #endCharacters = 0;

  /** `onlyEnd` is for a service, where an error from long ago does not explain why it has ended. */
  constructor(onlyEnd: boolean) {
    this.#onlyEnd = onlyEnd;
  }

  add(lines: string): void {
    this.#end.push(lines);
    this.#endCharacters += lines.length;
    while (this.#endCharacters > PART_CHARACTERS && this.#end.length > 1) {
      const oldest = this.#end.shift() ?? "";
      this.#endCharacters -= oldest.length;
      if (!this.#isWorthKeeping(oldest)) continue;
      this.#early.push(oldest);
      this.#earlyCharacters += oldest.length;
    }
  }

  text(): string {
    return [...this.#early, ...this.#end].join("");
  }

  #isWorthKeeping(lines: string): boolean {
    if (this.#onlyEnd || this.#earlyCharacters >= 4 * PART_CHARACTERS) return false;
    // This finds both "Error" and "error", and is quicker than a regular expression.
    return this.#earlyCharacters < PART_CHARACTERS || lines.includes("rror");
  }
}
