/* The contract of `--json` and the feed. Fields and values may be added; none may be changed or taken away. */

export const PROTOCOL = 1;

export type RuleSummary = { name: string; files: string[]; script: string };
export type Cause = "change" | "start" | "catch-up" | "manual" | "retry";
export type RunKind = "rule" | "hook" | "migrate" | "sync" | "command";
export type RunStatus = "ok" | "failed" | "cancelled" | "timeout" | "held";
export type WaitReason = "busy" | "git" | "migration" | "jobs" | "retry" | "after" | "blocked";
export type StopReason = "signal" | "quit" | "parent-exited" | "error";
export type TerminalSize = { columns: number; rows: number };
/** Why a migration waits for `accept`. */
export type HoldReason = "data-loss" | "changed-elsewhere" | "git-branch" | "paused";
/** Objects of a type such as `default::User`, or values of a property or link such as `default::User.email`. */
export type Loss = { subject: string; count: number };
export type Notice = { level: "info" | "warning" | "error"; code: (typeof NOTICE_CODES)[number]; message: string };

export interface Diagnostic {
  message: string;
  file: string | null;
  line: number | null;
  column: number | null;
  /** The server's or the tool's own advice, such as "did you mean 'name'?". */
  hint?: string;
}

interface RunStarted {
  type: "run.started";
  run: number;
  kind: RunKind;
  name: string;
  command: string;
  cause: Cause;
  /** The first hundred. */
  paths: string[];
  pathCount: number;
  /** For a rule with no files of its own, the rules whose success has started it. */
  after?: string[];
  /** Set where the database's schema has changed since the last run, and that is a cause of this one. */
  schemaChanged?: true;
  terminal?: TerminalSize;
}

export interface RunFinished {
  type: "run.finished";
  run: number;
  kind: RunKind;
  name: string;
  status: RunStatus;
  exitCode: number | null;
  signal: string | null;
  durationMs: number;
  diagnostic?: Diagnostic;
  /** The first hundred. */
  diagnostics: Diagnostic[];
  changes?: { summary: string; ddl: string }[];
  losses?: Loss[];
  reason?: HoldReason;
  /** Who worked out the migration's DDL. */
  planned?: "from-edit" | "by-server";
  /** The errors that the migration brings to queries which had none. */
  breaks?: Diagnostic[];
}

/** An event before the stream gives it a number and a time. */
export type EventBody =
  | { type: "ready"; protocol: typeof PROTOCOL; pid: number; root: string; rules: RuleSummary[]; feed?: string }
  | { type: "run.waiting"; name: string; reason: WaitReason; on?: string[] }
  | RunStarted
  | { type: "run.output"; run: number; name: string; stream: "stdout" | "stderr"; text: string }
  | { type: "run.resized"; run: number; name: string; terminal: TerminalSize }
  | { type: "run.ready"; run: number; name: string }
  | RunFinished
  | { type: "config.reloaded"; rules: RuleSummary[]; renamed?: { from: string; to: string }[] }
  | {
      type: "config.invalid";
      problems: { message: string; file: string | null; line: number | null; remedy: string }[];
    }
  | ({ type: "notice"; losses?: Loss[]; dump?: string } & Notice)
  | { type: "stopped"; reason: StopReason };

export type WatchEvent = EventBody & { seq: number; time: string };
export type EventOf<Type extends WatchEvent["type"]> = Extract<WatchEvent, { type: Type }>;

/** Every `code` that a notice can have. */
export const NOTICE_CODES = [
  "manifest-warning",
  "events-lost",
  "watch-limit",
  "watch-failed",
  "unreadable-folder",
  "invalid-name",
  "root-removed",
  "link-outside",
  "rule-idle",
  "rule-busy",
  "rule-loop",
  "git-lock-stale",
  "start-failed",
  "worker-crashed",
  "script-killed",
  "pattern-failed",
  "port-taken",
  "service-silent",
  "logfile-failed",
  "state-failed",
  "database-unreachable",
  "database-locked",
  "database-back",
  "migration-paused",
  "migration-resumed",
  "migration-pending",
  "migration-held",
  "plan-corrected",
  "git-not-followed",
  "branch-left-behind",
  "data-dropped",
  "losses-not-counted",
  "statements-skipped",
  "remote-server",
  "extension-enabled",
  "gel-failed",
  "hook-leaked",
  "feed-exposed",
  "second-watcher",
  "order-not-kept",
  "waiting-for-turn",
  "paused",
  "resumed",
  "internal-error",
] as const;
