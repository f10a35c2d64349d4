import type { StatusEntry } from "@gel-watch/events";
import { howEnded } from "@gel-watch/text";
import type { ComponentChild, JSX } from "preact";
import { Action } from "./action.tsx";
import { Mark } from "./mark.tsx";
import { RowList } from "./row-list.tsx";
import { Elapsed } from "./run-state.tsx";
import type { Store } from "./store.ts";
import { toneOfEntry } from "./summary.ts";

/** Each of these also shows the rule's newest run, and goes on doing so. */
export interface RuleActions {
  show(rule: StatusEntry): void;
  /** It replaces the run that is under way, once it can start. */
  run(rule: StatusEntry): void;
  stop(rule: StatusEntry): void;
}

interface Props {
  store: Store;
  live: boolean;
  /** The one whose run is shown. */
  current: StatusEntry | undefined;
  isChosen: boolean;
  actions: RuleActions;
  step(by: number): void;
}

/** The rules, and then the migration and the hooks that have run. */
export function listedEntries({ status }: Store): StatusEntry[] {
  return [...(status?.rules ?? []), ...(status?.others.filter(({ kind }) => kind !== "manifest") ?? [])];
}

/** A hook runs only with its migration or sync, which repeats one that has not passed. The migration is not restarted halfway. */
export function canRun({ kind, run, state }: StatusEntry): boolean {
  return kind === "rule" || (kind !== "manifest" && run === null && (kind !== "hook" || state !== "ok"));
}

/** One line for each. */
export function Rules(props: Props): JSX.Element {
  const { store, current, isChosen, step } = props;
  const entries = listedEntries(store);
  return (
    <section class="panel rules" aria-labelledby="rules-title">
      <h2 id="rules-title">{entries.every(({ kind }) => kind === "rule") ? "Rules" : "Rules, hooks and migrations"}</h2>
      <RowList current={`${current?.kind} ${current?.name}`} isChosen={isChosen} step={step}>
        {entries.map((entry) => (
          <Row
            key={`${entry.kind} ${entry.name}`}
            {...props}
            entry={entry}
            isTabStop={entry === (current ?? entries[0])}
          />
        ))}
      </RowList>
    </section>
  );
}

function Row({
  store,
  live,
  current,
  actions,
  entry,
  isTabStop,
}: Props & { entry: StatusEntry; isTabStop: boolean }): JSX.Element {
  const { name, run } = entry;
  const tabIndex = isTabStop ? 0 : -1;
  const button = (label: string, act: (rule: StatusEntry) => void): JSX.Element => (
    <Action label={label} subject={name} live={live} tabIndex={tabIndex} act={() => act(entry)} />
  );
  return (
    <li>
      <button
        type="button"
        class="row"
        tabIndex={tabIndex}
        aria-current={entry === current}
        onClick={() => actions.show(entry)}
      >
        <Mark tone={live ? toneOfEntry(entry) : "idle"} />
        <span class="name" title={name}>
          {name}
        </span>
        <span class="detail">{live ? stateInWords(entry, store) : "unknown"}</span>
      </button>
      {run !== null && button("Stop", actions.stop)}
      {canRun(entry) && button(run === null ? "Run" : "Restart", actions.run)}
    </li>
  );
}

function stateInWords({ state, reason, reasonCode, service, run, last }: StatusEntry, { runs }: Store): ComponentChild {
  if (state === "idle") return "not run yet";
  if (state === "running") {
    const started = runs.get(run ?? 0)?.started;
    const prefix = service ? "not ready after " : "running for ";
    return started ? <Elapsed since={Date.parse(started.time)} prefix={prefix} /> : "running";
  }
  if (state === "ok") return last?.status === "ok" ? `passed in ${howEnded(last)}` : "up to date";
  if (state === "failed") return reason ?? (last && last.status !== "ok" ? howEnded(last) : "failed");
  if (state === "blocked") return `${reason}${service && run !== null ? " · the old copy still runs" : ""}`;
  if (reasonCode === "stopped") return "stopped";
  return reason ? `${state}: ${reason}` : state;
}
