import type { Diagnostic, EventOf, HoldReason, Loss, RunFinished, WaitReason } from "@gel-watch/events";

/** 1024 as "1,024". `toLocaleString` would load the locale data. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(ms: number): string {
  return ms < 10_000 ? `${(ms / 1000).toFixed(2)} s` : wholeSeconds(ms);
}

/** For a clock that is still running. */
export function wholeSeconds(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  return seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** A script of several lines, as its first. */
export function firstLine(script: string): string {
  const [first = "", ...others] = script.trim().split("\n");
  return others.length > 0 ? `${first} …` : first;
}

export function whyStarted(started: EventOf<"run.started">): string {
  const { kind, cause, command, paths, pathCount, after, schemaChanged } = started;
  if (after) return `after ${after.join(", ")}`;
  if (kind === "hook" || kind === "command" || (kind !== "rule" && cause === "manual")) return firstLine(command);
  const files = pathCount > 1 ? `${paths[0]} and ${withCommas(pathCount - 1)} more` : paths[0];
  // The files may only be the queries that the database's change can alter.
  const [what, whatFor] = schemaChanged ? ["the database", files ? `, for ${files}` : ""] : [files, ""];
  if (cause === "change") return `${what ?? "what it watches"} changed${whatFor}`;
  if (cause === "catch-up")
    return what ? `${what} changed since the last run${whatFor}` : "no successful run is on record";
  return { start: "at start", manual: "on request", retry: "retrying" }[cause];
}

export function describeDiagnostic({ message, file, line, column, hint }: Diagnostic): string {
  const place = [file, line, column].filter((part) => part !== null).join(":");
  // A hint follows a whole sentence as another, and else stands in brackets.
  const text = hint ? `${message} ${message.endsWith(".") ? hint : `(${hint})`}` : message;
  return place === "" ? text : `${place}: ${text}`;
}

/** Such as "2 values", or for a whole type "2 objects". */
export function lossAmount({ subject, count }: Loss): string {
  return counted(count, subject.includes(".") ? "value" : "object");
}

export function describeLosses(losses: Loss[]): string {
  return losses.map((loss) => `${lossAmount(loss)} of ${loss.subject.replace(/^default::/, "")}`).join(", ");
}

const HELD: Record<HoldReason, string> = {
  "data-loss": "it would lose data",
  "changed-elsewhere": "the branch was changed elsewhere",
  "git-branch": "this is another git branch",
  paused: "this is another database",
};

export function howEnded({ status, exitCode, signal, durationMs, reason = "data-loss" }: RunFinished): string {
  const time = duration(durationMs);
  if (status === "ok") return time;
  if (status === "cancelled") return `stopped after ${time}`;
  if (status === "held") return `held: ${HELD[reason]}`;
  if (status === "timeout") return `timed out after ${time}`;
  if (signal !== null) return `ended by ${signal} after ${time}`;
  if (exitCode === null || exitCode === 0) return `failed after ${time}`;
  return `failed with exit status ${exitCode}${exitCode === 127 ? " (command not found)" : ""} after ${time}`;
}

const WAITING: Record<WaitReason, string> = {
  busy: "will run again when this run ends",
  git: "waiting for git",
  migration: "waiting for the migration",
  jobs: "waiting for a free slot",
  retry: "will retry",
  after: "waiting for an earlier rule",
  blocked: "blocked by a rule that failed",
};

/** As `WAITING`, but with the names of the rules that are waited for, where the event has them. */
export function whyWaiting({ reason, on = [] }: Pick<EventOf<"run.waiting">, "reason" | "on">): string {
  const names = on.length > 1 ? `${on.slice(0, -1).join(", ")} and ${on.at(-1)}` : on[0];
  if (names !== undefined && reason === "after") return `waiting for ${names}`;
  if (names !== undefined && reason === "blocked") return `blocked until ${names} ${on.length > 1 ? "pass" : "passes"}`;
  return WAITING[reason];
}
