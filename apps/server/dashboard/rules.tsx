import { firstLine, WAITING } from "@gel-watch/text";
import type { JSX } from "preact";
import { Mark } from "./mark.tsx";
import { RunState } from "./run-state.tsx";
import type { Run, Store } from "./store.ts";
import { toneOf } from "./summary.ts";

interface Props {
  store: Store;
  live: boolean;
  choose(run: Run): void;
  trigger(rule: string): void;
  cancel(run: number): void;
}

/** Each rule with its state and its buttons, and then the hooks and migrations that have run. */
export function Rules({ store, live, choose, trigger, cancel }: Props): JSX.Element {
  const others = [...store.latest.values()].filter(({ kind }) => kind !== "rule");
  const rows = [
    ...store.rules.map(({ name, files, script }) => {
      const globs = files.join(", ");
      return { name, detail: globs === name || globs === "" ? `$ ${firstLine(script)}` : globs, isRule: true };
    }),
    ...others.map(({ name, started }) => ({ name, detail: `$ ${firstLine(started?.command ?? "")}`, isRule: false })),
  ];
  return (
    <section class="panel rules" aria-labelledby="rules-title">
      <h2 id="rules-title">{others.length > 0 ? "Rules, hooks and migrations" : "Rules"}</h2>
      <ul>
        {rows.map(({ name, detail, isRule }) => {
          const run = store.latest.get(name);
          // A migration that turns out to have nothing to do starts no run, so its wait would never be seen to end.
          const waiting = isRule && store.waiting.get(name);
          return (
            <li key={`${isRule} ${name}`}>
              <button type="button" class="row" disabled={!run} onClick={() => run && choose(run)}>
                <Mark tone={live || run?.finished ? toneOf(run?.state) : "idle"} />
                <span class="name">{name}</span>
                <span class="detail" title={detail}>
                  <code>{detail}</code>
                </span>
                <span class="detail">
                  {run ? <RunState run={run} live={live} /> : "not run yet"}
                  {waiting && ` · ${WAITING[waiting]}`}
                </span>
              </button>
              {run?.state === "running" && (
                <button
                  type="button"
                  class="action"
                  disabled={!live}
                  aria-label={`Stop ${name}`}
                  onClick={() => cancel(run.id)}
                >
                  Stop
                </button>
              )}
              {isRule && (
                <button
                  type="button"
                  class="action"
                  disabled={!live}
                  aria-label={`Run ${name}`}
                  onClick={() => trigger(name)}
                >
                  Run
                </button>
              )}
            </li>
          );
        })}
      </ul>
    </section>
  );
}
