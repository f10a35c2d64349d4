import type { StatusEntry } from "@gel-watch/events";
import type { JSX } from "preact";
import { Action } from "./action.tsx";
import { Diagnostics, FailureCard } from "./failure-card.tsx";
import { HeldMigration } from "./held-migration.tsx";
import { NoteCard } from "./note-card.tsx";
import { Prose } from "./prose.tsx";
import type { RuleActions } from "./rules.tsx";
import type { Store } from "./store.ts";
import { hasFailed } from "./store.ts";
import { titleOfFailure } from "./summary.ts";

const CONNECTION_NOTICES: Partial<Record<Store["connection"], string>> = {
  lost: "The watcher does not answer, so what you see may be out of date. If you suspended it with Ctrl-Z, `fg` resumes it. The page reconnects by itself.",
  stopped: "The watcher has stopped. The page reconnects when it is started again.",
  refused:
    "The watcher on this port does not take this page's token, and may be another project's. The page keeps trying. If yours has printed a new address, open that.",
};

interface Sources {
  store: Store;
  actions: RuleActions;
  accept(run: number): void;
  redraw(): void;
}

/** A card for each thing that is wrong just now, the most pressing first. */
export function cardsOf(sources: Sources): JSX.Element[] {
  return [connectionCards, migrationCards, failureCards, stuckCards, noteCards].flatMap((cards) => cards(sources));
}

function connectionCards({ store }: Sources): JSX.Element[] {
  const text = CONNECTION_NOTICES[store.connection];
  if (!text) return [];
  return [
    <p class="card warning wide" role="alert" key="connection">
      <strong>Disconnected</strong>
      <span>
        <Prose text={text} />
      </span>
    </p>,
  ];
}

function migrationCards({ store, accept }: Sources): JSX.Element[] {
  const { last, acceptable, diagnostics, breaks = [] } = store.entries.find(({ kind }) => kind === "migrate") ?? {};
  if (!last) return [];
  const why = diagnostics?.[0]?.message;
  return [
    acceptable && <HeldMigration key={`held ${last.run}`} store={store} end={last} why={why} accept={accept} />,
    breaks.length > 0 && (
      <div class="card warning" key="breaks">
        <strong>
          The migration {last.status === "ok" ? "has broken" : "would break"}{" "}
          {breaks.length === 1 ? "a query" : `${breaks.length} queries`}
        </strong>
        <Diagnostics diagnostics={breaks} />
      </div>
    ),
  ].flatMap((card) => card || []);
}

function failureCards({ store, actions }: Sources): JSX.Element[] {
  const causeOf = (entry: StatusEntry): string =>
    JSON.stringify(titleOfFailure(entry) ? entry.diagnostics : [entry.kind, entry.name]);
  return [...Map.groupBy(store.failures, causeOf)].flatMap(([cause, entries]) => {
    const names = entries.map(({ name }) => name);
    return entries[0] ? <FailureCard key={cause} entry={entries[0]} names={names} show={actions.show} /> : [];
  });
}

/** What has not failed, and is not going to run by itself either. */
function stuckCards({ store, actions }: Sources): JSX.Element[] {
  const stuck = store.entries.filter(
    (entry) => (entry.state === "blocked" || entry.state === "held") && !hasFailed(entry) && !entry.acceptable,
  );
  const { stopped = [], waiting = [] } = Object.groupBy(stuck, ({ reasonCode }) =>
    reasonCode === "stopped" ? "stopped" : "waiting",
  );
  const byReason = Map.groupBy(waiting, ({ state, reason }) => (state === "held" ? `held: ${reason}` : reason));
  return [
    ...stopped.map((entry) => (
      <p class="card warning" key={`stopped ${entry.kind} ${entry.name}`}>
        <strong>{entry.name}</strong>
        <span>
          {entry.kind === "migrate" ? "was stopped, so the database may not match the schema" : "was stopped"}
        </span>
        <Action label="Resume" subject={entry.name} live={store.isLive} act={() => actions.run(entry)} />
      </p>
    )),
    ...[...byReason].map(([reason, entries]) => (
      <p class="card warning" key={reason}>
        <strong>{entries.map(({ name }) => name).join(", ")}</strong>
        <span>{reason}</span>
      </p>
    )),
  ];
}

function noteCards({ store, redraw }: Sources): JSX.Element[] {
  // Trouble with the database is both a notice and a failure.
  const shown = new Set(store.failures.flatMap(({ diagnostics }) => diagnostics.map(({ message }) => message)));
  const notes = store.notes.list.filter(({ message }) => !shown.has(message));
  return notes.toReversed().map((note) => (
    <NoteCard
      key={note.seq}
      note={note}
      undo={store.isLive ? store.status?.undo : undefined}
      dismiss={() => {
        store.notes.dismiss(note);
        redraw();
      }}
    />
  ));
}
