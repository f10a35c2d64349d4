import type { RuleSummary, StatusEntry } from "@gel-watch/events";
import { counted, whyStarted } from "@gel-watch/text";
import type { ComponentChild, JSX } from "preact";
import { Action } from "./action.tsx";
import { Mark } from "./mark.tsx";
import { Output } from "./output.tsx";
import { clockTime, RunState } from "./run-state.tsx";
import { SaveButtons } from "./save-buttons.tsx";
import type { Match } from "./search.ts";
import type { Run } from "./store.ts";
import { toneOfRun } from "./summary.ts";

interface Props {
  run: Run | undefined;
  /** The rule that the run belongs to, or that was chosen and has no run. */
  entry: StatusEntry | undefined;
  /** Whether the user has asked for a run of it that has yet to start. */
  isAsked: boolean;
  lastFailure: Run | undefined;
  live: boolean;
  query: string;
  match: Match | undefined;
  /** Whether the user has chosen what is shown, so that other runs do not replace it. */
  isChosen: boolean;
  /** With no run, the latest is followed again. */
  showRun(run: Run | undefined): void;
  /** The search bar. */
  children: ComponentChild;
}

/** One run: why it started, its command and its output. */
export function RunPane(props: Props): JSX.Element {
  const { run, entry, lastFailure, query, match, isChosen, showRun, children } = props;
  return (
    <section class="panel run" aria-label="Output">
      {props.live && entry && props.isAsked && <Pending entry={entry} />}
      {run && <Heading run={run} live={props.live} />}
      <div class="tools">
        {children}
        {lastFailure && lastFailure !== run && <Action label="Last failure" act={() => showRun(lastFailure)} />}
        {run && <SaveButtons run={run} />}
        {isChosen && <Action label="Follow latest" act={() => showRun(undefined)} />}
      </div>
      {run ? (
        <Output key={`${run.id} ${run.started?.time} ${run.restored}`} run={run} query={query} match={match} />
      ) : (
        <p class="empty">
          {entry ? describeUnrun(entry) : "Save a watched file, or press Run, and its output appears here."}
        </p>
      )}
    </section>
  );
}

/** Says why a press of Run has started nothing yet. */
function Pending({ entry: { name, state, reason, blocked, run } }: { entry: StatusEntry }): JSX.Element | null {
  const why =
    state === "blocked" || reason?.startsWith("waiting") ? reason : blocked && "blocked by a rule that failed";
  if (!why) return null;
  return (
    <p class="pending" aria-live="polite">
      {name} will run, but is {why}.{run !== null && " The old copy runs until then."}
    </p>
  );
}

function describeUnrun(entry: StatusEntry & Partial<RuleSummary>): string {
  const { name, reason, files = [] } = entry;
  if (reason) return `${name} has not run yet: ${reason}.`;
  return `${name} has not run yet.${files.length > 0 ? ` It watches ${files.join(", ")}.` : ""}`;
}

function Heading({ run, live }: { run: Run; live: boolean }): JSX.Element {
  const { started } = run;
  return (
    <header>
      <h2>
        <Mark tone={toneOfRun(run, live)} /> <span>{run.name}</span>
      </h2>
      <p class="detail">
        <RunState run={run} live={live} /> · <time>{clockTime(run)}</time>
        {started && started.kind !== "hook" && ` · ${whyStarted(started)}`}
      </p>
      {started && <code class="command">$ {started.command.trim()}</code>}
      {started && started.pathCount > 1 && (
        <details>
          <summary>{counted(started.pathCount, "file")}</summary>
          <code>{[...started.paths, ...(started.pathCount > started.paths.length ? ["…"] : [])].join("\n")}</code>
        </details>
      )}
    </header>
  );
}
