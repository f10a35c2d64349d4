import type { HookName } from "@gel-watch/config";
import { isHookName } from "@gel-watch/config";
import type { OutputScanner } from "@gel-watch/engine";
import { announcedHook } from "./messages.ts";

const KEPT_CHARACTERS = 256 * 1024;
/** Of a line that has no end yet, no more than this is kept. */
const LONGEST_LINE = 64 * 1024;

/**
 * Keeps the end of `gel`'s stderr, and reads the output of the hooks that `gel` runs itself, which it relays as `[name] line`.
 * To `gel`, a generator that prints an error and exits 0 has succeeded.
 */
export class GelStderr {
  readonly #createScanner: () => OutputScanner;
  readonly #hooks = new Map<HookName, OutputScanner>();
  #end = "";
  #unfinished = "";

  constructor(createScanner: () => OutputScanner) {
    this.#createScanner = createScanner;
  }

  get text(): string {
    return Bun.stripANSI(this.#end);
  }

  /** Resolves when the lines have been checked. */
  async add(text: string): Promise<void> {
    this.#end = (this.#end + text).slice(-KEPT_CHARACTERS);
    const lines = (this.#unfinished + text).split("\n");
    this.#unfinished = lines.pop()?.slice(0, LONGEST_LINE) ?? "";
    const output = new Map<HookName, string>();
    for (const line of lines.map((each) => Bun.stripANSI(each))) {
      const [, name = announcedHook(line) ?? "", said = ""] = /^\[([a-z.]+)\] (.*)/s.exec(line) ?? [];
      if (isHookName(name)) output.set(name, `${output.get(name) ?? ""}${said}\n`);
    }
    for (const [name, said] of output)
      await this.#hooks.getOrInsertComputed(name, this.#createScanner).read([{ stream: "stdout", text: said }]);
  }

  /** The hooks that `gel` has run, and whose output had no error. Called once, when `gel` has ended. */
  async hooksWithoutErrors(): Promise<HookName[]> {
    const names: HookName[] = [];
    for (const [name, scanner] of this.#hooks) if (!(await scanner.end())) names.push(name);
    return names;
  }
}
