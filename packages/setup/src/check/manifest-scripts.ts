import type { KeyPath, Project, Rule } from "@gel-watch/config";
import { quote } from "@gel-watch/problems";

/** The script of a rule or a hook. */
export interface ManifestScript {
  /** Such as `the rule "queries"`. */
  title: string;
  script: string;
  writtenAt: KeyPath;
}

export function ruleScript({ name, script, writtenAt }: Rule): ManifestScript {
  return { title: `the rule ${quote(name)}`, script, writtenAt: [...writtenAt, "script"] };
}

export function hookScripts({ hooks }: Project, only = /./): ManifestScript[] {
  return Object.entries(hooks)
    .filter(([name]) => only.test(name))
    .map(([name, script]) => ({ title: `the hook ${name}`, script, writtenAt: ["hooks", ...name.split(".")] }));
}

export function seedScripts({ settings: { seed } }: Project): ManifestScript[] {
  return seed === undefined ? [] : [{ title: "the seed", script: seed, writtenAt: ["project", "gel-watch", "seed"] }];
}
