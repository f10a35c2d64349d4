import { readFileSync } from "node:fs";
import { fromLibc, readProcess } from "@gel-watch/runner";

const CHECK_MS = 1000;

/** Command lines that only start another command and wait for it. */
const LAUNCHER = /^(?:\S*\/)?(?:bunx(?:\.exe)? |bun(?:\.exe)? (?:x|run) |npm (?:exec|run))/;
const SHELL = /^(?:\S*\/)?(?:ba|da|z)?sh -c /;

const PR_SET_PDEATHSIG = 1;
/** Ignored by default, so nothing is harmed if it comes at another time. */
const [SIGURG_NAME, SIGURG] = ["SIGURG", 23];

/** Who started this process. It is read at once, since it changes when they end. */
const parent = process.ppid;

/** Calls `onGone` when the process that started this one has ended. */
export function watchParent(onGone: () => void): void {
  const links = launcherLinks(parent);
  const check = (): void => {
    if (!isOurParent(parent) || links.some(([child, above]) => parentOf(child) !== above)) onGone();
  };
  // Linux can tell us of the parent itself, and then an idle watcher needs no timer.
  process.on(SIGURG_NAME, check);
  const libc = process.platform === "linux" ? fromLibc({ prctl: { args: ["i32", "u64"], returns: "i32" } }) : null;
  if (libc?.prctl(PR_SET_PDEATHSIG, SIGURG) !== 0 || links.length > 0) setInterval(check, CHECK_MS);
  check();
}

/** Under `bunx` or `npm run`, the parent that matters is whoever started that. Each launcher, with its own parent. */
function launcherLinks(pid: number): [number, number][] {
  const above = parentOf(pid);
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

function parentOf(pid: number): number | undefined {
  const info = readProcess(pid);
  return typeof info === "object" ? info.parent : undefined;
}
