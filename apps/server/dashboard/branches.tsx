import type { Status } from "@gel-watch/events";
import type { JSX } from "preact";

/** The git branch and the database branch, as far as the watcher knows them. */
export function Branches({ status: { gitBranch, databaseBranch } }: { status: Status }): JSX.Element {
  const branches = Object.entries({ git: gitBranch, database: databaseBranch });
  return (
    <ul class="branches" aria-label="Branches">
      {branches.map(
        ([kind, name]) =>
          name && (
            <li key={kind} title={`The ${kind} branch is ${name}`}>
              {kind} <code class="branch">{name}</code>
            </li>
          ),
      )}
    </ul>
  );
}
