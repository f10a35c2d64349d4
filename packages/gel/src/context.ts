import type { Hooks, Project } from "@gel-watch/config";
import type { Runs } from "@gel-watch/engine";
import type { Cause } from "@gel-watch/events";
import type { Request } from "@gel-watch/runner";

/** A hook's script, `gel` at work, or the command that `gel-watch hook EVENT --` was given. */
type Role = "hook" | "gel" | "command";

/** What one command, or one attempt of a task, works with. */
export interface Context {
  project: Project;
  /** From `--extend-gel-toml`. */
  extraHooks: Hooks[];
  skipHooks: boolean;
  /** Where `gel` runs, so that relative paths among the user's arguments keep their meaning. */
  cwd: string;
  runs: Runs;
  /** In a watcher, the id of the task that the runs are for. */
  task?: string;
  cause: Cause;
  paths?: string[];
  /** Set where someone else's change of the database is a cause. */
  schemaChanged?: true;
  signal: AbortSignal;
  /** Where a process's input and output go. `gel`'s stderr must always be read. */
  place(role: Role, name: string): Promise<Pick<Request, "attach" | "terminal">>;
}
