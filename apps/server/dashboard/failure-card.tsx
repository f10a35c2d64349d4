import type { Diagnostic, StatusEntry } from "@gel-watch/events";
import { describeDiagnostic, howEnded } from "@gel-watch/text";
import type { JSX } from "preact";
import { Prose } from "./prose.tsx";
import { ShortList } from "./short-list.tsx";
import { titleOfFailure } from "./summary.ts";

interface Props {
  entry: StatusEntry;
  /** The names of all that have failed in this way. A database that is down stops each rule that reads it. */
  names: string[];
  show(entry: StatusEntry): void;
}

export function FailureCard({ entry, names, show }: Props): JSX.Element {
  const { name, kind, reason, diagnostics, last, lastFailure } = entry;
  const title = titleOfFailure(entry);
  const run = last?.run === lastFailure ? last : null;
  const waiting = entry.state === "held" && `${names.join(", ")} ${names.length > 1 ? "wait" : "waits"} for it.`;
  const words =
    kind === "manifest" ? ["The rules stay as they were."] : title ? [waiting] : [run && howEnded(run), reason];
  return (
    <div class="card error">
      <strong>{title ?? name}</strong>
      <span>{words.filter(Boolean).join(" · ")}</span>
      {run && (
        <button type="button" class="action" aria-label={`Show the output of ${name}`} onClick={() => show(entry)}>
          Output
        </button>
      )}
      <Diagnostics diagnostics={diagnostics} areOurs={title !== undefined} />
    </div>
  );
}

/** A tool's errors are shown as it printed them. With `areOurs`, one that has no place is a sentence of the watcher's. */
export function Diagnostics({ diagnostics, areOurs }: { diagnostics: Diagnostic[]; areOurs?: boolean }): JSX.Element {
  const items = diagnostics.map(({ hint = "", ...rest }) => (
    <>
      {areOurs && rest.file === null ? <Prose text={rest.message} /> : <code>{describeDiagnostic(rest)}</code>}{" "}
      <Prose text={hint} />
    </>
  ));
  return <ShortList label="Errors" most={4} items={items} />;
}
