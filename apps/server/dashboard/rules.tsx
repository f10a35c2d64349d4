import type { StatusEntry } from "@gel-watch/events";
import { howEnded } from "@gel-watch/text";
import type { ComponentChild, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Mark } from "./mark.tsx";
import { Elapsed } from "./run-state.tsx";
import type { Store } from "./store.ts";
import { toneOfEntry } from "./summary.ts";

/** Each of these also shows the rule's newest run, and goes on doing so. */
export interface RuleActions {
  show(rule: StatusEntry): void;
  /** It first stops the run that is under way. */
  run(rule: StatusEntry): void;
  stop(rule: StatusEntry): void;
}

interface Props {
  store: Store;
  live: boolean;
  /** The one whose run is shown. */
  current: StatusEntry | undefined;
  /** Whether the user chose it. If not, it changes by itself, and must not move the list under a pointer or the focus. */
  isChosen: boolean;
  actions: RuleActions;
  step(by: number): void;
}

/** The rules, and then the migration and the hooks that have run. */
export function listedEntries({ status }: Store): StatusEntry[] {
  return [...(status?.rules ?? []), ...(status?.others.filter(({ kind }) => kind !== "manifest") ?? [])];
}

/** One line for each. Tab stops only at the current one, and the arrow keys go from line to line. */
export function Rules(props: Props): JSX.Element {
  const { store, current, isChosen, step } = props;
  const entries = listedEntries(store);
  const list = useRef<HTMLUListElement>(null);
  useLayoutEffect(() => {
    const row = list.current?.querySelector<HTMLElement>("[aria-current=true]");
    if (!row || !list.current || (!isChosen && list.current.matches(":hover, :focus-within"))) return;
    if (list.current.contains(document.activeElement) && !row.parentElement?.matches(":focus-within")) row.focus();
    // Only the list is scrolled. On a phone, `scrollIntoView` would pull the page away from the output.
    const { scrollTop, clientHeight } = list.current;
    list.current.scrollTop = Math.min(
      row.offsetTop,
      Math.max(scrollTop, row.offsetTop + row.offsetHeight - clientHeight),
    );
  }, [current?.name, current?.kind]);
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
    event.preventDefault();
    step(event.key === "ArrowDown" ? 1 : -1);
  };

  return (
    <section class="panel rules" aria-labelledby="rules-title">
      <h2 id="rules-title">{entries.every(({ kind }) => kind === "rule") ? "Rules" : "Rules, hooks and migrations"}</h2>
      <ul ref={list} onKeyDown={onKeyDown}>
        {entries.map((entry) => (
          <Row
            key={`${entry.kind} ${entry.name}`}
            {...props}
            entry={entry}
            isTabStop={entry === (current ?? entries[0])}
          />
        ))}
      </ul>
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
  const { name, kind, run } = entry;
  const tabIndex = isTabStop ? 0 : -1;
  const button = (label: string, act: (rule: StatusEntry) => void): JSX.Element => (
    <button
      type="button"
      class="action"
      tabIndex={tabIndex}
      disabled={!live}
      aria-label={`${label} ${name}`}
      onClick={() => act(entry)}
    >
      {label}
    </button>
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
      {kind === "rule" && button(run === null ? "Run" : "Restart", actions.run)}
    </li>
  );
}

function stateInWords({ state, reason, service, run, last }: StatusEntry, { runs }: Store): ComponentChild {
  if (state === "idle") return "not run yet";
  if (state === "running") {
    const started = runs.get(run ?? 0)?.started;
    const prefix = service ? "not ready after " : "running for ";
    return started ? <Elapsed since={Date.parse(started.time)} prefix={prefix} /> : "running";
  }
  if (state === "ok") return last?.status === "ok" ? `passed in ${howEnded(last)}` : "up to date";
  if (state === "failed") return reason ?? (last && last.status !== "ok" ? howEnded(last) : "failed");
  if (state === "blocked") return `${reason}${service && run !== null ? " · the old copy still runs" : ""}`;
  return reason ? `${state}: ${reason}` : state;
}
