import type { Rule } from "@gel-watch/config";
import { recogniseRules } from "./identity.ts";

/** The part of the manifest that `--only` and `--except` have chosen. The names follow their rules through a rename. */
export class RuleChoice {
  #only: string[] | undefined;
  #except: string[];
  #rules: Rule[] = [];

  constructor(only: string[] | undefined, except: string[] = []) {
    this.#only = only;
    this.#except = except;
  }

  /** Call with the rules of each manifest that comes into force. */
  follow(rules: Rule[]): void {
    const newNames = new Map(
      recogniseRules(this.#rules, rules)
        .entries()
        .map(([rule, old]) => [old.name, rule.name]),
    );
    const renamed = (name: string): string => newNames.get(name) ?? name;
    this.#only = this.#only?.map(renamed);
    this.#except = this.#except.map(renamed);
    this.#rules = rules;
  }

  includes({ name }: Rule): boolean {
    return (this.#only?.includes(name) ?? true) && !this.#except.includes(name);
  }
}
