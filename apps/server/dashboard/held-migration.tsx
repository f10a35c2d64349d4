import type { EventOf } from "@gel-watch/events";
import { describeLosses } from "@gel-watch/text";
import type { JSX } from "preact";

interface Props {
  /** The end of the run that held it. */
  end: EventOf<"run.finished">;
  /** What the watcher says of it. */
  why: string | undefined;
  live: boolean;
  accept(run: number): void;
}

/** A migration that waits for the user. The button names its run, so it cannot apply a plan that the page has not shown. */
export function HeldMigration({ end, why, live, accept }: Props): JSX.Element {
  const { changes = [], losses = [] } = end;
  return (
    <div class="card warning">
      <strong>Migration held</strong>
      <span>
        {losses.length > 0
          ? "Change the schema back to keep this data. If you go on, the branch is dumped first."
          : why}
      </span>
      <button type="button" class="action" disabled={!live} onClick={() => accept(end.run)}>
        {losses.length > 0 ? "Apply and drop the data" : "Migrate from here"}
      </button>
      <ul>
        {losses.map((loss) => (
          <li key={loss.subject}>
            <b>{describeLosses([loss])}</b> would be lost
          </li>
        ))}
      </ul>
      <ul class="changes" aria-label="Changes">
        {changes.map(({ summary }, at) => (
          <li key={at}>
            <code>{summary}</code>
          </li>
        ))}
      </ul>
      {changes.length > 0 && (
        <details>
          <summary>As DDL</summary>
          <code>{changes.map(({ ddl }) => ddl).join("\n")}</code>
        </details>
      )}
    </div>
  );
}
