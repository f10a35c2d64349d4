import { quote } from "@gel-watch/problems";
import { withCommas } from "@gel-watch/text";
import type { Glob } from "../glob/compile.ts";
import { LIMITS } from "../limits.ts";
import type { Rule, Settings } from "../project.ts";
import type { Findings, KeyPath } from "./findings.ts";
import { checkOrder } from "./order.ts";
import { checkPatterns } from "./patterns.ts";
import type { Values } from "./schema.ts";
import { RULE_FIELDS, SCRIPT } from "./schema.ts";
import { checkServices } from "./services.ts";
import type { Reading } from "./settings.ts";
import type { Table } from "./syntax.ts";
import { isTable } from "./syntax.ts";
import { readDebounce, readFields, readTable, readValue } from "./table.ts";

/** A rule in either form, checked, but without its defaults. */
interface Entry {
  path: KeyPath;
  values: Values<typeof RULE_FIELDS>;
  globs: Glob[];
}

const EXAMPLE = '[[watch]]\nfiles = ["queries/*.edgeql"]\nscript = "make generate"';

/** Reads the value of `watch`: a list of rules in the final form, a table in the draft form. */
export function readRules(reading: Reading, watch: unknown, settings: Settings): Rule[] {
  const { findings } = reading;
  const count = isTable(watch) ? sizeOf(watch.files) + sizeOf(watch["gel-config"]) : sizeOf(watch);
  if (count > LIMITS.rules) {
    const message = `${withCommas(count)} rules pass the limit of ${withCommas(LIMITS.rules)} rules`;
    findings.error(["watch"], message, "Merge the rules that share a script: files takes a list.", "key");
    return [];
  }
  let entries: Entry[] = [];
  if (Array.isArray(watch)) entries = watch.flatMap((item, index) => readFinal(reading, ["watch", index], item));
  else if (isTable(watch)) entries = readDraft(reading, watch);
  else if (watch !== undefined)
    findings.error(["watch"], '"watch" must be a list of rules', `For example:\n${EXAMPLE}`);

  const kept = entries.filter(({ path, values }) => {
    if (values.script?.trim() === "")
      findings.warn(path, "this rule's script is empty", "Fill it in, or remove the rule.");
    return values.script?.trim();
  });
  const names = nameRules(findings, kept);
  const scriptless = entries.filter((entry) => !kept.includes(entry)).flatMap(({ values }) => values.name ?? []);
  const spell = ownSpelling(names);
  for (const { values } of kept) values.after = values.after?.map(spell);
  const ordered = kept.map(({ path, values }, at) => ({ path, name: names[at] ?? "", after: values.after ?? [] }));
  checkOrder(findings, ordered, scriptless);
  checkServices(findings, entries);
  return kept.map((entry, index) => toRule(reading, entry, names[index] ?? "", settings));
}

/** An accent can be stored in two ways that look alike. This gives a name in `after` the way of the rule that has it. */
function ownSpelling(names: string[]): (name: string) => string {
  const exact = new Set(names);
  const composed = new Map(names.map((name) => [name.normalize(), name]));
  return (name) => (exact.has(name) ? name : (composed.get(name.normalize()) ?? name));
}

function sizeOf(value: unknown): number {
  return Array.isArray(value) || isTable(value) ? Object.keys(value).length : 0;
}

function readFinal({ findings, globs }: Reading, path: KeyPath, item: unknown): Entry[] {
  if (!isTable(item)) {
    findings.error(path, "a rule must be a table with files and a script", `For example:\n${EXAMPLE}`);
    return [];
  }
  const values = readFields(findings, path, item, RULE_FIELDS);
  checkPatterns(findings, path, values);
  if (!("script" in item)) findings.error(path, 'this rule has no "script"', `Add one: script = ${SCRIPT.example}`);
  if (typeof item.files === "string") {
    const remedy = `Both accept a list: files = [${JSON.stringify(item.files)}]`;
    findings.refusedByGel([...path, "files"], 'the gel CLI refuses "files" as a string', remedy);
  } else if (
    !("files" in item) &&
    ("gel-config" in item || values["gel-schema"] || values.service || values.after?.length)
  ) {
    findings.refusedByGel(path, 'the gel CLI refuses a rule without "files"', "Both accept an empty list: files = []");
  } else if (!("files" in item)) {
    findings.error(path, 'this rule has no "files"', `Add some: files = ${RULE_FIELDS.files.example}`);
  } else if (values.files?.length === 0 && !hasOtherTrigger(values)) {
    findings.warn([...path, "files"], "no change can trigger this rule", "Add a glob to its files.");
  }
  if (values["gel-schema"] === "queries" && !values.files?.length) {
    const remedy = "Add the globs of its .edgeql files, or write gel-schema = true.";
    findings.warn([...path, "gel-schema"], "this rule has no queries that a change of the schema could alter", remedy);
  }
  const ignored = globs.ignore([...path, "ignore"], values.ignore ?? []).map((glob) => ({ ...glob, exclude: true }));
  return [{ path, values, globs: [...globs.files([...path, "files"], values.files ?? []), ...ignored] }];
}

function hasOtherTrigger(values: Entry["values"]): boolean {
  return (
    "gel-config" in values ||
    Boolean(values["gel-schema"] || values["run-on-start"] || values.service || values.after?.length)
  );
}

function readDraft({ findings, globs }: Reading, watch: Table): Entry[] {
  if ("script" in watch || Array.isArray(watch.files) || typeof watch.files === "string") {
    findings.error(["watch"], "a rule's header needs double brackets", "Write [[watch]] in place of [watch].", "key");
    return [];
  }
  const pairs = (name: string): [KeyPath, string, unknown][] =>
    Object.entries(readTable(findings, ["watch", name], watch[name])).map(([k, v]) => [["watch", name, k], k, v]);
  const entries: Entry[] = [];
  for (const [path, glob, value] of pairs("files")) {
    if (isTable(value)) reportUnquoted(findings, path, glob, value);
    else {
      const values = { files: [glob], script: readValue(findings, path, value, SCRIPT) };
      entries.push({ path, values, globs: globs.files(path, [glob], "key") });
    }
  }
  for (const [path, setting, value] of pairs("gel-config")) {
    const gelConfig = readValue(findings, path, setting, RULE_FIELDS["gel-config"], "gel-config");
    entries.push({
      path,
      values: { "gel-config": gelConfig, script: readValue(findings, path, value, SCRIPT) },
      globs: [],
    });
  }
  const advice = `Both accept this form, with settings in [project.gel-watch]:\n${finalForm(entries[0]) ?? EXAMPLE}`;
  findings.refusedByGel(["watch"], "the gel CLI refuses the draft form, [watch] and [watch.files]", advice);
  return entries;
}

/** Without quotes, `schema.gel = "…"` is the key `gel` in a table `schema`. */
function reportUnquoted(findings: Findings, path: KeyPath, key: string, table: Table): void {
  if (Object.keys(table).length === 0 || "script" in table) {
    findings.error(path, `${quote(key)} must be one string`, `For a rule with options, write:\n${EXAMPLE}`, "key");
    return;
  }
  for (const [part, value] of Object.entries(table)) {
    const whole = `${key}.${part}`;
    if (isTable(value)) reportUnquoted(findings, [...path, part], whole, value);
    else {
      const message = `a key with a dot needs quotes: write ${quote(whole)}`;
      findings.error([...path, part], message, `Quote it: ${JSON.stringify(whole)} = …`, "key");
    }
  }
}

function finalForm(entry: Entry | undefined): string | undefined {
  if (!entry) return undefined;
  const { files = [], script, "gel-config": gelConfig } = entry.values;
  const setting = gelConfig ? `gel-config = "${gelConfig[0]}"\n` : "";
  return `[[watch]]\nfiles = ${JSON.stringify(files)}\n${setting}script = ${JSON.stringify(script)}`;
}

function nameRules(findings: Findings, entries: Entry[]): string[] {
  const taken = new Set<string>();
  for (const { path, values } of entries) {
    if (values.name === undefined) continue;
    if (taken.has(values.name)) {
      findings.error([...path, "name"], `two rules are named ${quote(values.name)}`, "Give each its own name.");
    }
    taken.add(values.name);
  }
  return entries.map(({ values }) => {
    if (values.name !== undefined) return values.name;
    const base = [...(values.files ?? []), ...(values["gel-config"] ?? [])].join(", ") || "rule";
    let name = base;
    for (let number = 2; taken.has(name); number++) name = `${base} (${number})`;
    taken.add(name);
    return name;
  });
}

function toRule(
  { findings, overrides }: Reading,
  { path, values, globs }: Entry,
  name: string,
  settings: Settings,
): Rule {
  const { "retry-delay": delayMs, "retry-attempts": attempts } = values;
  const retries = delayMs !== undefined || attempts !== undefined;
  const service = values.service
    ? { readyPattern: values["ready-pattern"], readyPort: values["ready-port"] }
    : undefined;
  return {
    name,
    named: values.name !== undefined,
    writtenAt: path,
    files: values.files ?? [],
    globs,
    script: values.script ?? "",
    debounceMs: readDebounce(findings, path, values) ?? settings.debounceMs,
    onBusy: service ? "restart" : (values["on-busy"] ?? "queue"),
    runOnStart: service !== undefined || overrides.runOnStart || (values["run-on-start"] ?? false),
    timeoutMs: values.timeout,
    stopTimeoutMs: values["stop-timeout"] ?? 2000,
    retry: retries ? { delayMs: delayMs ?? 5000, attempts: attempts ?? Number.POSITIVE_INFINITY } : undefined,
    passPaths: values["pass-paths"] ?? false,
    gelConfig: values["gel-config"] ?? [],
    gelSchema: values["gel-schema"] ?? false,
    skipUnchanged: values["skip-unchanged"] ?? settings.skipUnchanged,
    after: [...new Set(values.after)],
    waitForMigration: values["wait-for-migration"] ?? true,
    service,
    errorPattern: values["error-pattern"] ?? settings.errorPattern,
  };
}
