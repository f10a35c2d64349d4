import type { UndoState } from "@gel-watch/events";
import type { JSX } from "preact";
import { Losses, totalOf } from "./losses.tsx";
import type { Note } from "./notes.ts";
import { Prose } from "./prose.tsx";
import { timeOfDay } from "./run-state.tsx";

interface Props {
  note: Note;
  /** Missing while there is no watcher to say. */
  undo: UndoState | null | undefined;
  dismiss(): void;
}

/** A warning or an error, with the time at which the watcher gave it. */
export function NoteCard({ note, undo, dismiss }: Props): JSX.Element {
  const { level, code, message, time, losses = [], dump } = note;
  const isLoss = code === "data-dropped";
  // `undo` goes back to the newest dump only. After another migration or an undo, it would do something else.
  const remedy =
    undo && undo.dump === dump
      ? "`gel-watch undo` puts the branch back as it was just before."
      : `The branch was first dumped to \`${dump}\`.`;
  return (
    <div class={`card ${level}${isLoss ? " wide" : ""}`}>
      {isLoss && <strong>Data dropped</strong>}
      <span>
        <Prose text={isLoss ? `A migration dropped ${totalOf(losses)}. ${remedy}` : message} />{" "}
        <time class="detail">{timeOfDay(time)}</time>
      </span>
      <button type="button" class="action" onClick={dismiss}>
        Dismiss
      </button>
      <Losses losses={losses} />
    </div>
  );
}
