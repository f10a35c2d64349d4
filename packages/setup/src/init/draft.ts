import type { KeyPath } from "@gel-watch/config";
import type { GlobChange, ManifestChanges, NewRule } from "../manifest/edit.ts";
import { tomlPair } from "../manifest/edit.ts";

/** A piece of the new text, and why it is there. */
export interface LineReason {
  text: string;
  why: string;
}

/** The changes that `init` has decided on so far, with a reason for each line. */
export class Draft implements ManifestChanges {
  readonly rules: NewRule[] = [];
  readonly globs: GlobChange[] = [];
  readonly keys: ManifestChanges["keys"] = [];
  readonly reasons: LineReason[] = [];
  readonly #names: Set<string>;

  /** `names` are those of the manifest's own rules. */
  constructor(names: string[]) {
    this.#names = new Set(names);
  }

  get isEmpty(): boolean {
    return this.rules.length === 0 && this.globs.length === 0 && this.keys.length === 0;
  }

  /** Each key comes with its value and its reason, and is left out where that is an empty list, save `files`. Returns the rule's name. */
  addRule(wanted: string, keys: Record<string, [value: NewRule[string], why: string]>): string {
    let name = wanted;
    for (let number = 2; this.#names.has(name); number++) name = `${wanted} ${number}`;
    this.#names.add(name);
    const rule: NewRule = { name };
    for (const [key, [value, why]] of Object.entries(keys)) {
      if (Array.isArray(value) && value.length === 0 && key !== "files") continue;
      rule[key] = value;
      this.reasons.push({ text: tomlPair(key, value), why });
    }
    this.rules.push(rule);
    return name;
  }

  changeGlob(change: GlobChange, why: string): void {
    this.globs.push(change);
    this.reasons.push({ text: JSON.stringify(change.globs.at(-1)), why });
  }

  setKey(at: KeyPath, value: NewRule[string], why: string): void {
    this.keys.push({ at, value });
    this.reasons.push({ text: tomlPair(String(at.at(-1)), value), why });
  }
}
