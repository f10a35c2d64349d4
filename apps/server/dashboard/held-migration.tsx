import type { EventOf, HoldReason } from "@gel-watch/events";
import type { JSX } from "preact";
import { Action } from "./action.tsx";
import { Losses, totalOf } from "./losses.tsx";
import { Prose } from "./prose.tsx";
import { ShortList } from "./short-list.tsx";
import type { Store } from "./store.ts";

/** For each reason: what the button does, and what the user can do instead. */
const CHOICES: Record<HoldReason, { button: string; instead: string }> = {
  "data-loss": {
    button: "Apply and drop the data",
    instead: "Change the schema back to keep the data. If you go on, the branch is dumped first.",
  },
  "changed-elsewhere": { button: "Migrate to this schema", instead: "Saving the schema also migrates it." },
  "git-branch": { button: "Migrate from this git branch", instead: "Switch back to leave the database as it is." },
  paused: { button: "Migrate this database", instead: "Switch back to leave this database as it is." },
};

interface Props {
  store: Store;
  /** The end of the run that held it. */
  end: EventOf<"run.finished">;
  /** What the watcher says of it. */
  why: string | undefined;
  accept(run: number): void;
}

/** A migration that waits for the user. The button names its run, so it cannot apply a plan that the page has not shown. */
export function HeldMigration({ store, end, why = "", accept }: Props): JSX.Element {
  const { run, changes = [], losses = [], reason = "data-loss" } = end;
  const { button, instead } = CHOICES[reason];
  const isUncounted = reason === "data-loss" && losses.length === 0;
  const wasRestored = losses.some(({ subject }) => store.status?.undo?.restored.includes(subject));
  // The watcher's own sentence lists every loss.
  const loses = `It would lose ${totalOf(losses)}${wasRestored ? ", which `gel-watch undo` brought back" : ""}.`;
  return (
    <div class="card warning wide">
      <strong>Migration held</strong>
      <span>
        <Prose text={`${losses.length > 0 ? loses : why} ${instead}`} />
      </span>
      <Action label={isUncounted ? "Apply anyway" : button} live={store.isLive} act={() => accept(run)} />
      {store.refusedRun === run && (
        <p class="refusal">Not applied: the schema has been saved since, or a git operation is under way.</p>
      )}
      <Losses losses={losses} />
      <ShortList
        label="Changes"
        class="changes"
        most={8}
        items={changes.map(({ summary }, at) => <code key={at}>{summary}</code>)}
      />
      {changes.length > 0 && (
        <details>
          <summary>As DDL</summary>
          <code>{changes.map(({ ddl }) => ddl).join("\n")}</code>
        </details>
      )}
    </div>
  );
}
