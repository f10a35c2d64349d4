import { readlinkSync, statSync } from "node:fs";
import { attempt } from "@gel-watch/files";

/** Names a pipe or a terminal so that it can be recognised among another process's descriptors. Linux only. */
export type OutputId = [name: string, createdAt: number];

export function outputId(descriptor: number, pid: number | "self" = "self"): OutputId | undefined {
  const path = `/proc/${pid}/fd/${descriptor}`;
  const name = attempt(() => readlinkSync(path).replace(" (deleted)", ""));
  if (name === undefined) return undefined;
  // A pipe's name, such as `pipe:[123]`, is unique. A terminal's is given out again, and each container has the same ones.
  return [name, name.startsWith("/dev/") ? (attempt(() => statSync(path).ctimeMs) ?? -1) : 0];
}

/** Whether that process has one of these as its stdout or its stderr. */
export function writesTo(pid: number, outputs: OutputId[]): boolean {
  const own = outputs.length === 0 ? [] : [outputId(1, pid), outputId(2, pid)];
  return own.some((id) => outputs.some((output) => Bun.deepEquals(id, output)));
}
