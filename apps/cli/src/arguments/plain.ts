import type { Flags } from "../flags.ts";
import { DIRECTORY, keyOf, spellings, WATCH } from "./options.ts";
import { BadValue } from "./values.ts";

/**
 * The flags of a command line that plainly asks to watch, which spares the start the loading of commander. Anything
 * else, right or wrong, gives `undefined` and is commander's to read. A test holds the two to the same answers.
 */
export function plainWatchFlags(args: string[]): Flags | undefined {
  const flags: Record<string, unknown> = {};
  const conflicts: string[] = [];
  const ahead = args.slice(args[0] === "watch" ? 1 : 0);
  for (let word = ahead.shift(); word !== undefined; word = ahead.shift()) {
    const name = word;
    const option = [DIRECTORY, ...WATCH].find((it) => it.usage.includes(name) && spellings(it).includes(name));
    if (!option || option.usage.endsWith("]")) return undefined;
    const key = keyOf(option);
    if (option.conflicts) conflicts.push(option.conflicts);
    Object.assign(flags, option.implies);
    if (!option.usage.endsWith(">")) {
      flags[key] = !name.startsWith("--no-");
      continue;
    }
    const text = ahead.shift();
    if (text === undefined || text.startsWith("-")) return undefined;
    try {
      flags[key] = option.parse ? option.parse(text, flags[key] as string[] | undefined) : text;
    } catch (error) {
      if (error instanceof BadValue) return undefined;
      throw error;
    }
  }
  return conflicts.some((key) => key in flags) ? undefined : flags;
}
