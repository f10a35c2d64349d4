import { fileBehind, listProcesses, type ProcessInfo, readProcess, send } from "./processes.ts";

/** From SIGTERM to SIGKILL. */
export const GRACE_MS = 2000;
const CHECK_MS = 15;
/** A process that SIGKILL does not end is stuck in the kernel, or is not ours to end. */
const GIVE_UP_MS = 1000;

let shared: ProcessInfo[] | undefined;

/** When many scripts stop at once, one reading of the process table serves them all. */
function processTable(): ProcessInfo[] {
  if (!shared) {
    shared = listProcesses();
    setImmediate(() => {
      shared = undefined;
    });
  }
  return shared;
}

/**
 * A script and all that it started. The process group alone is not enough: `timeout` and shells with job control
 * make groups of their own in the script's session, and `setsid` leaves the session. Such a one is known by its parent or
 * by where it writes. A daemon that has given up both has left on purpose, and is let be.
 */
export class Family {
  readonly leader: number;
  /** The pipes or the terminal that the script was given, while they are open. */
  outlets: string[] = [];
  readonly #ownSession: boolean;
  /** Remembered from one look to the next, since a child whose parent has ended can no longer be traced to it. */
  #members: Set<number>;
  readonly #stopTimeoutMs: number;
  killed = false;
  #reaped = false;
  #ending?: Promise<void>;

  constructor(leader: number, ownSession: boolean, stopTimeoutMs = GRACE_MS) {
    this.#stopTimeoutMs = stopTimeoutMs;
    this.leader = leader;
    this.#ownSession = ownSession;
    this.#members = new Set([leader]);
    shared = undefined;
  }

  /** The script itself has ended, so its id may go to a stranger once its session is empty. */
  leaderReaped(): void {
    this.#reaped = true;
    this.#members.delete(this.leader);
    shared = undefined;
  }

  /** Whether any of them still runs. */
  get alive(): boolean {
    return [...this.#members].some(readProcess) || this.#look().length > 0;
  }

  /** SIGTERM, then SIGKILL after the grace time or once `hurry` aborts. Resolves when none is left. */
  end(hurry: AbortSignal): Promise<void> {
    this.#ending ??= process.platform === "win32" ? this.#endOnWindows() : this.#end(hurry);
    return this.#ending;
  }

  async #end(hurry: AbortSignal): Promise<void> {
    this.#signal("SIGTERM");
    // A stopped process acts on no SIGTERM until it runs again.
    this.#signal("SIGCONT");
    const killAt = performance.now() + this.#stopTimeoutMs;
    while (!hurry.aborted && performance.now() < killAt) {
      await Bun.sleep(CHECK_MS);
      if (!this.alive) return;
    }
    this.killed = !hurry.aborted;
    const giveUpAt = performance.now() + GIVE_UP_MS;
    do {
      this.#signal("SIGKILL");
      await Bun.sleep(CHECK_MS);
    } while (this.alive && performance.now() < giveUpAt);
  }

  async #endOnWindows(): Promise<void> {
    if (this.#reaped) return;
    await Bun.spawn(["taskkill", "/pid", String(this.leader), "/t", "/f"], { stdout: "ignore", stderr: "ignore" })
      .exited;
  }

  /** The group gets one signal, which no fork can slip past. Only those outside it are signalled one by one. */
  #signal(signal: NodeJS.Signals): void {
    const members = this.#look();
    const asGroup = this.#ownSession && (members.length > 0 || !this.#reaped);
    if (asGroup) send(-this.leader, signal);
    for (const { pid, group } of members) if (!asGroup || group !== this.leader) send(pid, signal);
  }

  #look(): ProcessInfo[] {
    const all = processTable();
    const idReused = this.#reaped && all.some(({ pid }) => pid === this.leader);
    const session = this.#ownSession && !idReused ? this.leader : undefined;
    const writesHere = (pid: number): boolean =>
      this.outlets.length > 0 && [1, 2].some((descriptor) => this.outlets.includes(fileBehind(pid, descriptor) ?? ""));
    const found = all.filter(({ pid, session: its }) => this.#members.has(pid) || its === session || writesHere(pid));
    const ids = new Set(found.map(({ pid }) => pid));
    for (const { pid } of found) {
      for (const child of all) {
        if (child.parent !== pid || ids.has(child.pid)) continue;
        ids.add(child.pid);
        found.push(child);
      }
    }
    this.#members = ids;
    return found;
  }
}
