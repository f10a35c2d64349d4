import { duration, howEnded, wholeSeconds } from "@gel-watch/text";
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Run } from "./store.ts";

export function clockTime({ started, finished }: Run): string {
  const time = (started ?? finished)?.time;
  return time ? timeOfDay(time) : "";
}

export function timeOfDay(time: string): string {
  return new Date(time).toLocaleTimeString([], { hourCycle: "h23" });
}

/** How a run ended, or for how long it has been going. With `brief`, an ending is only its time. */
export function RunState({ run, live, brief }: { run: Run; live: boolean; brief?: boolean }): JSX.Element {
  const { finished, started, state } = run;
  if (finished && brief) return <>{duration(finished.durationMs)}</>;
  if (finished) return <>{state === "ok" ? `passed in ${howEnded(finished)}` : howEnded(finished)}</>;
  if (state === "unknown" || !live) return <>unknown</>;
  if (state === "ready") return <>ready</>;
  return started ? <Elapsed since={Date.parse(started.time)} prefix={brief ? "" : "running for "} /> : <>running</>;
}

export function Elapsed({ since, prefix }: { since: number; prefix: string }): JSX.Element {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return <>{prefix + wholeSeconds(Date.now() - since)}</>;
}
