import type * as z from "zod/mini";
import type { eventSchema } from "./schema.ts";

export const PROTOCOL = 1;

export type WatchEvent = z.infer<typeof eventSchema>;
export type EventOf<Type extends WatchEvent["type"]> = Extract<WatchEvent, { type: Type }>;

/** An event before the stream gives it a number and a time. */
export type EventBody = { [Type in WatchEvent["type"]]: Omit<EventOf<Type>, "seq" | "time"> }[WatchEvent["type"]];

export type RuleSummary = EventOf<"ready">["rules"][number];
export type Cause = EventOf<"run.started">["cause"];
export type RunKind = EventOf<"run.started">["kind"];
export type RunStatus = EventOf<"run.finished">["status"];
export type WaitReason = EventOf<"run.waiting">["reason"];
export type StopReason = EventOf<"stopped">["reason"];
export type Notice = Pick<EventOf<"notice">, "level" | "code" | "message">;
export type Diagnostic = NonNullable<EventOf<"run.finished">["diagnostic"]>;
