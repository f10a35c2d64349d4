import { whyStarted } from "@gel-watch/text";
import type { JSX } from "preact";
import { Mark } from "./mark.tsx";
import { RowList } from "./row-list.tsx";
import { clockTime, RunState } from "./run-state.tsx";
import type { Run, Store } from "./store.ts";
import { toneOfRun } from "./summary.ts";

interface Props {
  store: Store;
  live: boolean;
  shown: Run | undefined;
  isChosen: boolean;
  choose(run: Run): void;
  /** To a newer run, or with -1 to an older one. */
  step(by: number): void;
}

/** Every run that is kept, newest first, with a bar for how long it took beside the others. */
export function Timeline({ store, live, shown, isChosen, choose, step }: Props): JSX.Element {
  const runs = store.timeline.reverse();
  const longest = Math.max(1, ...runs.map(({ finished }) => finished?.durationMs ?? 0));
  return (
    <section class="panel timeline" aria-labelledby="timeline-title">
      <h2 id="timeline-title">Timeline</h2>
      {runs.length === 0 && <p class="empty">No runs yet.</p>}
      <RowList current={shown} isChosen={isChosen} step={(down) => step(-down)}>
        {runs.map((run) => (
          <li key={run.id}>
            <button
              type="button"
              class="row"
              tabIndex={run === (shown ?? runs[0]) ? 0 : -1}
              aria-current={run === shown}
              onClick={() => choose(run)}
            >
              <Mark tone={toneOfRun(run, live)} />
              <span class="name">
                {run.name} <span class="unseen">{run.state}</span>
              </span>
              <span class="figure">
                <RunState run={run} live={live} brief />
              </span>
              <span class="detail">
                <time>{clockTime(run)}</time> {run.started && whyStarted(run.started)}
              </span>
              <span
                class={`bar ${toneOfRun(run, live)}`}
                style={{ width: `${Math.sqrt((run.finished?.durationMs ?? 0) / longest) * 100}%` }}
              />
            </button>
          </li>
        ))}
      </RowList>
    </section>
  );
}
