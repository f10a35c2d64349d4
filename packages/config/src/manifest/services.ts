import { quote } from "@gel-watch/problems";
import type { Findings, KeyPath } from "./findings.ts";
import type { RULE_FIELDS, Values } from "./schema.ts";

interface WrittenRule {
  path: KeyPath;
  values: Values<typeof RULE_FIELDS>;
}

/** What a service cannot have, and why. */
const CONTRADICTIONS = [
  ["on-busy", "queue", "it never ends, so a queued run would never start"],
  ["run-on-start", false, "it starts with the watcher"],
] as const;

/** Reports the keys of a service on a rule that is none, and the keys that a service cannot obey. */
export function checkServices(findings: Findings, rules: WrittenRule[]): void {
  const ports = new Set<number>();
  const awaited = new Set(rules.flatMap(({ values }) => values.after ?? []));
  for (const { path, values } of rules) {
    if (values["on-busy"] === "restart" && !values.service && awaited.has(values.name ?? "")) {
      const message = `rules that come after ${quote(values.name ?? "")} wait until its script has ended`;
      findings.warn([...path, "on-busy"], message, "If the script is meant to keep running, set service = true.");
    }
    // A wrong value has been reported already.
    if ("service" in values && values.service === undefined) continue;
    if (!values.service) {
      for (const key of (["ready-pattern", "ready-port"] as const).filter((key) => key in values)) {
        const remedy = `Set service = true if the script is meant to keep running, or remove ${key}.`;
        findings.error([...path, key], `${quote(key)} is for a service, and this rule is not one`, remedy, "key");
      }
      continue;
    }
    for (const [key, value, reason] of CONTRADICTIONS) {
      if (values[key] !== value) continue;
      const message = `a service cannot have ${key} = ${JSON.stringify(value)}: ${reason}`;
      findings.error([...path, key], message, `Remove ${key}, or remove service = true.`);
    }
    const port = values["ready-port"];
    if (port === undefined) continue;
    if (ports.has(port)) {
      const message = `two services wait for port ${port}, so either would make the other look ready`;
      findings.warn([...path, "ready-port"], message, "Give each its own port, or use ready-pattern.");
    }
    ports.add(port);
  }
}
