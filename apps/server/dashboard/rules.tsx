import type { StatusEntry } from "@gel-watch/events";
import { firstLine, howEnded } from "@gel-watch/text";
import type { ComponentChild, JSX } from "preact";
import { Mark } from "./mark.tsx";
import { Elapsed } from "./run-state.tsx";
import type { Store } from "./store.ts";
import { toneOfEntry } from "./summary.ts";

interface Props {
  store: Store;
  live: boolean;
  open(run: number): void;
  trigger(rule: string): void;
  cancel(run: number): void;
}

/** Each rule with its state and its buttons, and then the migration and the hooks that have run. */
export function Rules(props: Props): JSX.Element {
  const { status, runs } = props.store;
  const others = status?.others.filter(({ kind }) => kind !== "manifest") ?? [];
  return (
    <section class="panel rules" aria-labelledby="rules-title">
      <h2 id="rules-title">{others.length > 0 ? "Rules, hooks and migrations" : "Rules"}</h2>
      <ul>
        {status?.rules.map((rule) => {
          const globs = rule.files.join(", ");
          const detail = globs === rule.name || globs === "" ? `$ ${firstLine(rule.script)}` : globs;
          return <Row key={`rule ${rule.name}`} {...props} entry={rule} detail={detail} />;
        })}
        {others.map((entry) => {
          const command = runs.get(entry.run ?? entry.last?.run ?? 0)?.started?.command;
          const detail = command ? `$ ${firstLine(command)}` : "";
          return <Row key={`${entry.kind} ${entry.name}`} {...props} entry={entry} detail={detail} />;
        })}
      </ul>
    </section>
  );
}

function Row(props: Props & { entry: StatusEntry; detail: string }): JSX.Element {
  const { store, live, open, trigger, cancel, entry, detail } = props;
  const { name, kind, run, last, lastFailure } = entry;
  const latest = run ?? last?.run;
  const action = (label: string, said: string, act: () => void): JSX.Element => (
    <button type="button" class="action" disabled={!live} aria-label={said} onClick={act}>
      {label}
    </button>
  );
  return (
    <li>
      <button type="button" class="row" disabled={!latest} onClick={() => latest && open(latest)}>
        <Mark tone={live ? toneOfEntry(entry) : "idle"} />
        <span class="name">{name}</span>
        <span class="detail" title={detail}>
          <code>{detail}</code>
        </span>
        <span class="detail">{live ? stateInWords(entry, store) : "unknown"}</span>
      </button>
      {lastFailure !== null &&
        lastFailure !== latest &&
        action("Last failure", `Last failure of ${name}`, () => open(lastFailure))}
      {run !== null && action("Stop", `Stop ${name}`, () => cancel(run))}
      {kind === "rule" && action("Run", `Run ${name}`, () => trigger(name))}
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
