import type { ManifestChange, Value } from "../manifest/edit.ts";
import { spell } from "../manifest/edit.ts";

/** A piece of the new text, and why it is there. */
export interface LineReason {
  text: string;
  why: string;
}

/** A new rule's keys, each with its value and its reason. */
export type RuleKeys = Record<string, [value: Value, why: string]>;

/** The changes that `init` has decided on so far, with a reason for each line. */
export class Draft {
  readonly rules: ManifestChange[] = [];
  /** Those other than new rules. */
  readonly changes: ManifestChange[] = [];
  readonly reasons: LineReason[] = [];
  readonly #names: Set<string>;

  /** `names` are those of the manifest's own rules. */
  constructor(names: string[]) {
    this.#names = new Set(names);
  }

  get isEmpty(): boolean {
    return this.rules.length === 0 && this.changes.length === 0;
  }

  /** A key is left out where its value is an empty list, save `files`. Returns the rule's name. */
  addRule(wanted: string, keys: RuleKeys): string {
    let name = wanted;
    for (let number = 2; this.#names.has(name); number++) name = `${wanted} ${number}`;
    this.#names.add(name);
    const rule: Record<string, Value> = { name };
    for (const [key, [value, why]] of Object.entries(keys)) {
      if (Array.isArray(value) && value.length === 0 && key !== "files") continue;
      rule[key] = value;
      this.reasons.push({ text: `${key} = ${spell(value)}`, why });
    }
    this.rules.push({ at: ["watch"], value: rule, appends: true });
    return name;
  }

  change(change: ManifestChange, why: string): void {
    const isKey = typeof change.at.at(-1) === "string" && !change.appends;
    this.changes.push(change);
    this.reasons.push({ text: `${isKey ? `${change.at.at(-1)} = ` : ""}${spell(change.value)}`, why });
  }
}
