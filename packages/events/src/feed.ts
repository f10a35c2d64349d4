/* What the feed and the routes send besides events. */
import type { Diagnostic, EventOf, HoldReason, Loss, RuleSummary, RunKind, WatchEvent } from "./events.ts";

/** The first message of a connection. `id` differs for each start of the watcher; what follows comes after `since`. */
interface Hello {
  type: "hello";
  protocol: number;
  id: string;
  since: number;
}

/** The events from `from` to `to`, both included, are no longer kept. */
interface Gap {
  type: "gap";
  from: number;
  to: number;
}

/** The answer to a message that could not be acted on. */
interface FeedError {
  type: "error";
  message: string;
  /** The run that the message named, if it named one. */
  run?: number;
}

/** The state after the events sent so far. Only a client that asked with `?status` gets it, each time that it changes. */
interface StatusMessage {
  type: "status";
  status: Status;
}

/** The watcher still answers. Only a client that asked with `?heartbeat` gets it, once a second. */
interface Heartbeat {
  type: "heartbeat";
}

export type FeedMessage = WatchEvent | Hello | Gap | FeedError | StatusMessage | Heartbeat;

/** `idle` has never run. `ready` is a service that serves. `held` is work that nothing is going to do unasked for now. */
export type RuleState = "idle" | "due" | "running" | "ready" | "ok" | "failed" | "blocked" | "held";

/** Why something is held or blocked. */
export type Reason = HoldReason | "retry" | "loop" | "stopped" | "after";

/** Where a rule, a hook, `migrate` or `sync` stands. */
interface RuleVerdict {
  name: string;
  state: RuleState;
  diagnostics: Diagnostic[];
  /** Where it is held or blocked, a `Reason`. */
  reason?: string | null;
  /** Where its last run has failed, the last 4 KiB of that run's output, without colours. */
  output?: string;
  /** For `migrate`: the queries that its last plan breaks, and that have not been saved since. */
  breaks?: Diagnostic[];
}

/** What `status --json`, `wait --json` and `GET /api/wait` answer. */
export interface Verdict {
  /** Whether every state is `idle`, `ready` or `ok`. */
  ok: boolean;
  /** Whether a watcher answered. */
  watcher: boolean;
  /** Whether the schema's files were compared with the database. */
  schemaChecked: boolean;
  /** The data that migrations have dropped, and that no `wait` has reported yet. */
  dropped: Loss[];
  rules: RuleVerdict[];
}

export interface StatusEntry extends RuleVerdict {
  kind: RunKind | "manifest";
  /** Why it is due, blocked or held, in a few words for people. */
  reason: string | null;
  /** Why it is blocked or held, for programs. */
  reasonCode?: Reason;
  /** Set where it is a migration that `accept` would let go on. */
  acceptable?: true;
  /** Set where a rule that it comes after keeps its next run from starting, even if its state is still `running`. */
  blocked?: true;
  /** Whether it is meant to keep running. */
  service: boolean;
  /** The number of the run under way. */
  run: number | null;
  /** The last run that has finished. */
  last: EventOf<"run.finished"> | null;
  /** The number of the last run that failed, whose output is kept. */
  lastFailure: number | null;
}

/** Where `gel-watch undo` stands on the database branch. */
export interface UndoState {
  /** The path of the dump that it would put back now. */
  dump: string;
  /** The subjects of the losses that it has brought back, and that no migration has dropped again. */
  restored: string[];
}

/** What `GET /api/status` answers. It is the state just after the event `seq`. */
export interface Status extends Verdict {
  id: string;
  seq: number;
  root: string;
  paused: boolean;
  /** `null` for a detached `HEAD`, and outside a repository. */
  gitBranch: string | null;
  /** `null` where the watcher does not use the database, or has not reached it yet. */
  databaseBranch: string | null;
  /** `null` where that branch has no dump. */
  undo: UndoState | null;
  rules: (RuleSummary & StatusEntry)[];
  /** `migrate`, `sync`, each hook that has run, and the manifest while it is invalid or being reloaded. */
  others: StatusEntry[];
  running: EventOf<"run.started">[];
}
