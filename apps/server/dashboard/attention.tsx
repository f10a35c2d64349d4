import type { Diagnostic, StatusEntry } from "@gel-watch/events";
import { describeDiagnostic, howEnded } from "@gel-watch/text";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { HeldMigration } from "./held-migration.tsx";
import type { Store } from "./store.ts";
import { hasFailed } from "./store.ts";
import { titleOfFailure } from "./summary.ts";

const LISTED_DIAGNOSTICS = 5;

const CONNECTION_NOTICES: Partial<Record<Store["connection"], string>> = {
  lost: "Disconnected. What you see may be out of date; the page reconnects by itself.",
  stopped: "Disconnected: the watcher has stopped. The page reconnects when it is started again.",
  refused: "Disconnected: the watcher no longer takes this page's token. Open the address that it printed.",
};

interface Props {
  store: Store;
  open(run: number): void;
  accept(run: number): void;
  redraw(): void;
}

/** What is wrong just now, above everything else. */
export function Attention({ store, open, accept, redraw }: Props): JSX.Element {
  const disconnected = CONNECTION_NOTICES[store.connection];
  const held = store.heldMigration;
  const stuck = Map.groupBy(
    store.entries.filter(
      (entry) => (entry.state === "blocked" || entry.state === "held") && !hasFailed(entry) && entry !== held,
    ),
    ({ state, reason }) => (state === "held" ? `held: ${reason ?? "stopped before its end"}` : reason),
  );
  const breaks = store.entries.flatMap((entry) => entry.breaks ?? []);
  // Trouble with the database is both a notice and a failure.
  const told = new Set(store.failures.flatMap(({ diagnostics }) => diagnostics.map(({ message }) => message)));
  const notes = store.notes.filter(({ message }) => !told.has(message));
  return (
    <section class="attention" aria-label="Needs attention" aria-live="polite">
      {disconnected && (
        <p class="card warning" role="alert">
          {disconnected}
        </p>
      )}
      {held?.last && (
        <HeldMigration
          end={held.last}
          why={held.diagnostics[0]?.message}
          live={store.connection === "live"}
          accept={accept}
        />
      )}
      {breaks.length > 0 && (
        <div class="card warning">
          <strong>
            The migration {held ? "would break" : "has broken"}{" "}
            {breaks.length === 1 ? "a query" : `${breaks.length} queries`}
          </strong>
          <Diagnostics diagnostics={breaks} />
        </div>
      )}
      {store.failures.map((entry) => (
        <Failure key={`${entry.kind} ${entry.name}`} entry={entry} open={open} />
      ))}
      {[...stuck].map(([reason, entries]) => (
        <p class="card warning" key={reason}>
          <strong>{entries.map(({ name }) => name).join(", ")}</strong>
          <span>{reason}</span>
        </p>
      ))}
      {notes.map((note) => (
        <p class={`card ${note.level}`} key={note.message}>
          <span>{note.message}</span>
          <button
            type="button"
            class="action"
            onClick={() => {
              store.notes = store.notes.filter((other) => other !== note);
              redraw();
            }}
          >
            Dismiss
          </button>
        </p>
      ))}
    </section>
  );
}

interface FailureProps {
  entry: StatusEntry;
  open(run: number): void;
}

function Failure({ entry, open }: FailureProps): JSX.Element {
  const { name, kind, reason, diagnostics, last, lastFailure } = entry;
  const title = titleOfFailure(entry);
  const run = last?.run === lastFailure ? last : null;
  const words = kind === "manifest" ? ["The rules stay as they were."] : title ? [] : [run && howEnded(run), reason];
  return (
    <div class="card error">
      <strong>{title ?? name}</strong>
      <span>{words.filter(Boolean).join(" · ")}</span>
      {run && (
        <button type="button" class="action" aria-label={`Show the output of ${name}`} onClick={() => open(run.run)}>
          Output
        </button>
      )}
      <Diagnostics diagnostics={diagnostics} />
    </div>
  );
}

function Diagnostics({ diagnostics }: { diagnostics: Diagnostic[] }): JSX.Element {
  const [listed, setListed] = useState(LISTED_DIAGNOSTICS);
  const more = diagnostics.length - listed;
  return (
    <ul>
      {diagnostics.slice(0, listed).map((diagnostic, at) => (
        <li key={at}>
          <code>{describeDiagnostic({ ...diagnostic, hint: undefined })}</code> {diagnostic.hint}
        </li>
      ))}
      {more > 0 && (
        <li>
          <button type="button" class="action" onClick={() => setListed(diagnostics.length)}>
            Show {more} more
          </button>
        </li>
      )}
    </ul>
  );
}
