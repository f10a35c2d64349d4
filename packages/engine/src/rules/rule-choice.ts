import type { Rule } from "@gel-watch/config";
import { recogniseRules } from "./identity.ts";

/** The part of the manifest that `--only` and `--except` have chosen. The names follow their rules through a rename. */
export class RuleChoice {
  readonly #only: string[] | undefined;
  readonly #except: string[];
  /** For each name that was typed, the name that its rule has now. */
  readonly #names: Map<string, string>;
  #rules: Rule[] = [];

  constructor(only: string[] | undefined, except: string[] = []) {
    this.#only = only;
    this.#except = except;
    this.#names = new Map([...(only ?? []), ...except].map((name) => [name, name]));
  }

  /** Call with the rules of each manifest that comes into force. */
  follow(rules: Rule[]): void {
    const recognised = recogniseRules(this.#rules, rules);
    for (const [typed, name] of this.#names) {
      // A rename is only a guess, so a new rule with the very name that was typed comes first.
      const added = rules.find((rule) => rule.name === typed && !recognised.has(rule));
      const rule = added ?? rules.find((each) => recognised.get(each)?.name === name);
      if (rule) this.#names.set(typed, rule.name);
    }
    this.#rules = rules;
  }

  includes({ name }: Rule): boolean {
    const isNamed = (typed: string): boolean => this.#names.get(typed) === name;
    return (this.#only?.some(isNamed) ?? true) && !this.#except.some(isNamed);
  }
}
