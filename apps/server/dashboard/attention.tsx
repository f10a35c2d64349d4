import { describeDiagnostic, howEnded } from "@gel-watch/text";
import type { JSX } from "preact";
import type { Run, Store } from "./store.ts";

const CONNECTION_NOTICES: Partial<Record<Store["connection"], string>> = {
  lost: "Disconnected. What you see may be out of date; the page reconnects by itself.",
  stopped: "Disconnected: the watcher has stopped. The page reconnects when it is started again.",
  refused: "Disconnected: the watcher no longer takes this page's token. Open the address that it printed.",
};

interface Props {
  store: Store;
  choose(run: Run): void;
  redraw(): void;
}

/** What is wrong just now, above everything else. */
export function Attention({ store, choose, redraw }: Props): JSX.Element {
  const disconnected = CONNECTION_NOTICES[store.connection];
  return (
    <section class="attention" aria-label="Needs attention" aria-live="polite">
      {disconnected && (
        <p class="card warning" role="alert">
          {disconnected}
        </p>
      )}
      {store.problems.map(({ file, line, message, remedy }) => (
        <p class="card error" key={`${line} ${message}`}>
          <strong>Manifest not reloaded</strong>
          <span>
            <code>{describeDiagnostic({ file, line, column: null, message })}</code> {remedy}
          </span>
        </p>
      ))}
      {store.failures.map((run) => {
        const { finished } = run;
        return (
          <button type="button" class="card error" key={run.id} onClick={() => choose(run)}>
            <strong>{finished?.diagnostic ? "Schema error" : run.name}</strong>
            {finished?.diagnostic ? (
              <code>{describeDiagnostic(finished.diagnostic)}</code>
            ) : (
              <span>{finished && howEnded(finished)}</span>
            )}
          </button>
        );
      })}
      {store.notes.map((note) => (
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
