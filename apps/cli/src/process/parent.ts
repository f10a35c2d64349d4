import { readFileSync } from "node:fs";
import { readProcess } from "@gel-watch/runner";

const CHECK_MS = 500;

/** Command lines that only start another command and wait for it. */
const LAUNCHER = /^(?:\S*\/)?(?:bunx(?:\.exe)? |bun(?:\.exe)? (?:x|run) |npm (?:exec|run))/;
const SHELL = /^(?:\S*\/)?(?:ba|da|z)?sh -c /;

/** Calls `onGone` when the process that started this one has ended. Call it early: it starts from who that is now. */
export function watchParent(onGone: () => void): void {
  const parent = process.ppid;
  const links = launcherLinks(parent);
  const timer = setInterval(() => {
    if (isOurParent(parent) && links.every(([child, above]) => readProcess(child)?.parent === above)) return;
    clearInterval(timer);
    onGone();
  }, CHECK_MS);
}

/** Under `bunx` or `npm run`, the parent that matters is whoever started that. Each launcher, with its own parent. */
function launcherLinks(pid: number): [number, number][] {
  const above = readProcess(pid)?.parent;
  if (above === undefined) return [];
  const line = commandLine(pid);
  const launches = LAUNCHER.test(line) || (SHELL.test(line) && LAUNCHER.test(commandLine(above)));
  return launches ? [[pid, above], ...launcherLinks(above)] : [];
}

function commandLine(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "latin1").replaceAll("\0", " ");
  } catch {
    return "";
  }
}

function isOurParent(pid: number): boolean {
  if (process.platform !== "win32") return process.ppid === pid;
  // Windows keeps giving the id of a parent that has ended.
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
