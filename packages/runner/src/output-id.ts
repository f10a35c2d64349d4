import { readlinkSync, statSync } from "node:fs";

/** Names a pipe or a terminal so that it can be recognised among another process's descriptors. Linux only. */
export type OutputId = [name: string, createdAt: number];

export function outputId(descriptor: number): OutputId | undefined {
  const path = `/proc/self/fd/${descriptor}`;
  try {
    const name = readlinkSync(path);
    return [name, createdAt(name, path)];
  } catch {
    return undefined;
  }
}

/** Whether that process has one of these as its stdout or its stderr. */
export function writesTo(pid: number, outputs: OutputId[]): boolean {
  if (outputs.length === 0) return false;
  return [1, 2].some((descriptor) => {
    const path = `/proc/${pid}/fd/${descriptor}`;
    try {
      const name = readlinkSync(path).replace(" (deleted)", "");
      return outputs.some(([wanted, time]) => wanted === name && time === createdAt(name, path));
    } catch {
      return false;
    }
  });
}

/** A pipe's name, such as `pipe:[123]`, is unique. A terminal's is given out again, and each container has the same ones. */
function createdAt(name: string, path: string): number {
  return name.startsWith("pipe:") ? 0 : statSync(path).ctimeMs;
}
