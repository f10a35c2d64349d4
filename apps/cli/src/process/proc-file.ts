import { readFileSync } from "node:fs";

/** A file of /proc/PID, or "" where there is none. */
export function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "latin1");
  } catch {
    return "";
  }
}
