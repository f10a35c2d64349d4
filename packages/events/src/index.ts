export type {
  Cause,
  Diagnostic,
  EventOf,
  HoldReason,
  Loss,
  Notice,
  RuleSummary,
  RunFinished,
  RunKind,
  RunStatus,
  StopReason,
  TerminalSize,
  WaitReason,
  WatchEvent,
} from "./events.ts";
export { PROTOCOL } from "./events.ts";
export type { FeedMessage, Reason, RuleState, Status, StatusEntry, UndoState, Verdict } from "./feed.ts";
export { hideToken, withoutSecrets } from "./secrets.ts";
export type { Sink } from "./stream.ts";
export { EventStream } from "./stream.ts";
export { isOk, verdictOf } from "./verdict.ts";
