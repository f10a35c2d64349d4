export { hideToken, withoutSecrets } from "./secrets.ts";
export { EventStream, type Sink } from "./stream.ts";
export type {
  Cause,
  Diagnostic,
  EventOf,
  FeedMessage,
  HoldReason,
  Loss,
  Notice,
  Reason,
  RuleState,
  RuleSummary,
  RunKind,
  RunStatus,
  Status,
  StatusEntry,
  StopReason,
  TerminalSize,
  Verdict,
  WaitReason,
  WatchEvent,
} from "./types.ts";
export { PROTOCOL } from "./types.ts";
export { isOk, verdictOf } from "./verdict.ts";
