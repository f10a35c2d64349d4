import type { HookName } from "@gel-watch/config";
import { isHookName } from "@gel-watch/config";
import type { OutputScanner } from "@gel-watch/engine";

/** Of a line that has no end yet, no more than this is kept. */
const LONGEST_LINE = 64 * 1024;

/**
 * Reads the output of the hooks that `gel` runs itself, which it relays as `[name] line`. To `gel`, a generator that
 * prints an error and exits 0 has succeeded.
 */
export class RelayedOutput {
  readonly #createCheck: () => OutputScanner;
  readonly #checks = new Map<HookName, OutputScanner>();
  #unfinished = "";

  constructor(createCheck: () => OutputScanner) {
    this.#createCheck = createCheck;
  }

  /** Takes a part of `gel`'s stderr, and resolves when its lines have been checked. */
  async add(text: string): Promise<void> {
    const lines = (this.#unfinished + text).split("\n");
    this.#unfinished = lines.pop()?.slice(0, LONGEST_LINE) ?? "";
    const output = new Map<HookName, string>();
    for (const line of lines) {
      const [, name = "", said] = /^\[([a-z.]+)\] (.*)/s.exec(Bun.stripANSI(line)) ?? [];
      if (isHookName(name)) output.set(name, `${output.get(name) ?? ""}${said}\n`);
    }
    await Promise.all(
      [...output].map(([name, said]) =>
        this.#checks.getOrInsertComputed(name, this.#createCheck).read([{ stream: "stdout", text: said }]),
      ),
    );
  }

  /** Called once, when `gel` has ended. */
  async hooksWithErrors(): Promise<HookName[]> {
    const names: HookName[] = [];
    for (const [name, check] of this.#checks) if (await check.end()) names.push(name);
    return names;
  }
}
