import { counted, whyStarted } from "@gel-watch/text";
import type { JSX } from "preact";
import { Mark } from "./mark.tsx";
import { Output } from "./output.tsx";
import { clockTime, RunState } from "./run-state.tsx";
import type { Run } from "./store.ts";
import { toneOfRun } from "./summary.ts";

interface Props {
  run: Run | undefined;
  live: boolean;
  /** Set while the user has chosen this run, and newer ones do not replace it. */
  unpin: (() => void) | undefined;
}

/** One run: why it started, its command and its output. */
export function RunPane({ run, live, unpin }: Props): JSX.Element {
  if (!run) {
    return (
      <section class="panel run" aria-label="Output">
        <p class="empty">Save a watched file, or press Run, and its output appears here.</p>
      </section>
    );
  }
  const { started } = run;
  return (
    <section class="panel run" aria-label="Output">
      <header>
        <h2>
          <Mark tone={toneOfRun(run, live)} /> <span>{run.name}</span>
        </h2>
        <p class="detail">
          <RunState run={run} live={live} /> · <time>{clockTime(run)}</time>
          {started && started.kind !== "hook" && ` · ${whyStarted(started)}`}
        </p>
        {unpin && (
          <button type="button" class="action" onClick={unpin}>
            Follow latest
          </button>
        )}
        {started && <code class="command">$ {started.command.trim()}</code>}
        {started && started.pathCount > 1 && (
          <details>
            <summary>{counted(started.pathCount, "file")}</summary>
            <code>{[...started.paths, ...(started.pathCount > started.paths.length ? ["…"] : [])].join("\n")}</code>
          </details>
        )}
      </header>
      <Output key={`${run.id} ${started?.time} ${run.restored}`} run={run} />
    </section>
  );
}
