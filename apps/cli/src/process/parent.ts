import { argumentsOf, exists, hasProc, parentOf, readProcess } from "@gel-watch/runner";
import { isLauncher, isShellCommand } from "./launchers.ts";
import { startedWithNohup } from "./nohup.ts";

const CHECK_MS = 1000;

/** A process, and the parent that it had at our start. */
type Link = [child: number, parent: number];

/**
 * The chain from this process up to whoever started it. Call it early, since a parent that has ended can no longer be
 * asked about. If the topmost parent used `nohup`, its end must not stop us, so that link is left out.
 */
export function linksToParent(): Link[] {
  return linksFrom(process.pid, process.ppid).filter(
    (link, at, all) => at < all.length - 1 || !startedWithNohup(...link),
  );
}

/** Calls `onGone` when whoever started this process has ended, or a launcher between the two has. */
export function watchParent(watched: Link[], onGone: () => void): void {
  if (watched.length > 0) setInterval(() => watched.some(hasLostParent) && onGone(), CHECK_MS);
}

/** Under `bunx` or `npm start`, the parent that matters is whoever started that. So the chain goes on past launchers. */
function linksFrom(child: number, parent: number): Link[] {
  const inPackageScript = process.env.npm_lifecycle_event !== undefined;
  const argv = argumentsOf(parent);
  const runsCommand = isShellCommand(argv);
  const above = runsCommand || isLauncher(argv, inPackageScript) ? parentOf(parent) : undefined;
  const launches = above !== undefined && (!runsCommand || isLauncher(argumentsOf(above), inPackageScript));
  return [[child, parent], ...(launches ? linksFrom(parent, above) : [])];
}

function hasLostParent([child, parent]: Link): boolean {
  // Windows keeps giving the id of a parent that has ended.
  if (child === process.pid && process.platform !== "win32") return process.ppid !== parent;
  if (!hasProc()) return !exists(parent);
  const info = readProcess(child);
  // A process that cannot be read just now, for want of a descriptor, has not ended.
  return info !== "unknown" && (info === "gone" || info.parent !== parent);
}
