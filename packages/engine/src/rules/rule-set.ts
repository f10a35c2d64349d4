import type { Project, Rule } from "@gel-watch/config";
import { rulesBefore } from "@gel-watch/config";
import { RecordFile, scriptDigest } from "../record/record-file.ts";
import { RuleRecord } from "../record/rule-record.ts";
import type { Runs } from "../runs.ts";
import type { Task } from "../task.ts";
import { recogniseRules } from "./identity.ts";
import type { Member } from "./rule-task.ts";
import { ruleTask } from "./rule-task.ts";

/** The rules in force, as tasks. It gives each rule an id and a record that outlast edits of the manifest. */
export class RuleSet {
  readonly #runs: Runs;
  readonly #mode: "watching" | "once";
  #byName = new Map<string, Member>();
  #lastId = 0;

  constructor(runs: Runs, mode: "watching" | "once") {
    this.#runs = runs;
    this.#mode = mode;
  }

  get(name: string): Readonly<Member> | undefined {
    return this.#byName.get(name);
  }

  /** Puts these of the project's rules in force, in place of the ones before. */
  replace(project: Project, rules: Rule[]): Task[] {
    const before = new Map(this.#byName.values().map((member) => [member.rule, member]));
    const recognised = recogniseRules([...before.keys()], rules);
    const services = rules.flatMap(({ name, service }) => (service ? name : []));
    const feeding = new Set(rulesBefore(project.rules, services));
    const members = rules.map((rule): Member => {
      const old = before.get(recognised.get(rule) ?? rule);
      const feedsService = feeding.has(rule.name) && !rule.service;
      const needsRecord = project.settings.catchUp || rule.skipUnchanged || feedsService || this.#mode === "once";
      const record = needsRecord ? this.#recordFor(project, rule, old) : undefined;
      return { id: old?.id ?? `rule ${++this.#lastId}`, project, rule, feedsService, record };
    });
    this.#byName = new Map(members.map((member) => [member.rule.name, member]));
    return members.map((member) =>
      ruleTask({
        ...member,
        runs: this.#runs,
        mode: this.#mode,
        after: [...new Set(this.#idsOf(project, member.rule.after))],
        // A long run can end after a reload, and must then go by the new manifest.
        withdrawRecords: () =>
          this.#withdrawRecords(this.#byName.values().find(({ id }) => id === member.id) ?? member),
      }),
    );
  }

  #recordFor(project: Project, rule: Rule, old: Member | undefined): RuleRecord {
    if (!old?.record || scriptDigest(old.project, old.rule) !== scriptDigest(project, rule)) {
      return new RuleRecord(project, rule, this.#runs.events);
    }
    old.record.updateRule(project, rule);
    return old.record;
  }

  /** A rule that is left out stands for those that it comes after, so the order holds among the rest. */
  #idsOf(project: Project, names: string[], seen = new Set<string>()): string[] {
    return project.rules
      .filter(({ name }) => names.includes(name) && !seen.has(name))
      .flatMap(({ name, after }) => this.#byName.get(name)?.id ?? this.#idsOf(project, after, seen.add(name)));
  }

  /** A run makes its rule's stored record untrue, and those of the rules that run after each of its successes. */
  #withdrawRecords({ project, rule, record }: Member): void {
    const { events } = this.#runs;
    if (!record) new RecordFile(project, rule, events).withdraw();
    const succeeding = new Set([rule.name]);
    for (const name of succeeding) {
      for (const other of project.rules.filter(({ after }) => after.includes(name))) {
        // A service that is left out passes the success on, as it would by restarting.
        if (other.onBusy === "restart" && !this.#byName.has(other.name)) succeeding.add(other.name);
        if (other.files.length > 0) continue;
        (this.#byName.get(other.name)?.record ?? new RecordFile(project, other, events)).withdraw();
      }
    }
  }
}
