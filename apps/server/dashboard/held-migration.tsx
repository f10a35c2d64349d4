import type { EventOf } from "@gel-watch/events";
import { describeLosses } from "@gel-watch/text";
import type { JSX } from "preact";

interface Props {
  /** The end of the run that held it. */
  end: EventOf<"run.finished">;
  live: boolean;
  accept(run: number): void;
}

/** A migration that would lose data. The button names its run, so it cannot apply a plan that the page has not shown. */
export function HeldMigration({ end, live, accept }: Props): JSX.Element {
  const { changes = [] } = end;
  return (
    <div class="card warning">
      <strong>Migration held</strong>
      <span>Change the schema back to keep this data. If you go on, the branch is dumped first.</span>
      <button type="button" class="action" disabled={!live} onClick={() => accept(end.run)}>
        Apply and drop the data
      </button>
      <ul>
        {end.losses?.map((loss) => (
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
      <details>
        <summary>As DDL</summary>
        <code>{changes.map(({ ddl }) => ddl).join("\n")}</code>
      </details>
    </div>
  );
}
