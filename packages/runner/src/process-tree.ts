import type { OutputId } from "./output-id.ts";
import { writesTo } from "./output-id.ts";
import type { ProcessInfo } from "./process-table.ts";
import { groupExists, hasProc, listProcesses, processClock, readProcess, send, TICK_MS } from "./process-table.ts";
import { closeJob, endJob, jobHasProcesses, killWithChildren } from "./windows.ts";

export const DEFAULT_STOP_TIMEOUT_MS = 2000;
/** Whoever keeps a tree whose script has ended must call `isAlive` this often, or new members may go unrecognised. */
export const RECHECK_MS = 1000;
/** We assume that a pid is not reused within this time, since the system would have to go through all the others first. */
const PID_REUSE_MS = RECHECK_MS + 250;
/** The value of `sessionSeenAt` once the session has been found empty. It is earlier than the start of any process. */
const SESSION_OVER = Number.MIN_SAFE_INTEGER;
/** How often a tree that is being ended is checked. */
const POLL_MS = 15;
/** A longer gap between two checks means that Ctrl-Z suspended us and the script, which must not use up its stop timeout. */
const LONGEST_POLL_MS = 250;
/** How long to wait after SIGKILL. A process that lasts longer is stuck in the kernel, or belongs to another user. */
const KILL_TIMEOUT_MS = 1000;

/** All that is known of a tree, as plain data that can go to another thread or process. Times are on `processClock`. */
export interface TreeRecord {
  /** The pid of the script itself, and with `ownSession` also the id of its session and its process group. */
  leader: number;
  ownSession: boolean;
  /** The script started between these two times. */
  requestedAt: number;
  spawnedAt: number;
  /**
   * When the session with the id `leader` was last known to be the script's. It is left out until the script has been
   * reaped, since no other session can have that id before then.
   */
  sessionSeenAt?: number;
  /** The processes that were found last time. */
  members: [pid: number, startedAt: number][];
  /** The tree has been sent SIGTERM, and from then on a member stays one. */
  stopping?: true;
  /** The pipes or the terminal that the script was given. */
  outputs: OutputId[];
  stopTimeoutMs: number;
  /** On Windows, the handle of the job that holds every member, until it is found empty. */
  job?: number;
}

let cachedTable: ProcessInfo[] | undefined;

/** When many scripts stop at once, one reading of the process table serves them all. */
function processTable(): ProcessInfo[] | undefined {
  if (!cachedTable) {
    cachedTable = listProcesses();
    setImmediate(() => {
      cachedTable = undefined;
    });
  }
  return cachedTable;
}

/**
 * A script and all that it started. The process group alone is not enough: `timeout` and shells with job control make
 * groups of their own, and `setsid` leaves the session. A process is a member if it
 *
 * - is in the script's session, and that id has not gone to another session,
 * - writes to the script's output, and is no older than the script,
 * - is the child of a member, or
 * - was a member when the tree was sent SIGTERM, by its pid and its start time. That signal may have ended its parent.
 *
 * So a daemon that has given up its session, its parent and its output lives on, however long it took to do that.
 */
export class ProcessTree {
  readonly record: TreeRecord;
  #ending?: Promise<boolean>;

  constructor(record: TreeRecord) {
    this.record = record;
    cachedTable = undefined;
  }

  /** The script itself has ended and been collected, so its pid is free once its session is empty. */
  leaderReaped(at: number): void {
    this.record.sessionSeenAt ??= at;
    cachedTable = undefined;
  }

  /** Nothing has the script's output open any more, so no member can be found by it. */
  outputsClosed(): void {
    this.record.outputs = [];
  }

  /** Whether any member still runs. The whole table is read only when the known members do not settle it. */
  isAlive(): boolean {
    const { leader, members, outputs, sessionSeenAt } = this.record;
    if (sessionSeenAt === undefined) return true;
    if (process.platform === "win32") return this.#jobRuns();
    if (sessionSeenAt === SESSION_OVER && members.length === 0 && outputs.length === 0) return false;
    // Without /proc, this saves running `ps` after each script. It misses only a child that has a group of its own.
    if (!hasProc() && members.length === 0 && !groupExists(leader)) return false;
    for (const [pid, startedAt] of members) {
      const info = readProcess(pid);
      // While a tree is being ended it is checked so often that a member's pid cannot have gone to another process.
      if (info === "unknown" && (this.#groupIsOurs() || (this.record.stopping && send(pid, 0)))) return true;
      if (typeof info !== "object" || info.startedAt !== startedAt) continue;
      if (info.session === leader) {
        this.record.sessionSeenAt = processClock();
        return true;
      }
      // This member has left the session. If others may still be in it, `sessionSeenAt` has to be renewed by one of them.
      if (!this.sessionIsRecent()) return true;
    }
    const found = this.#findMembers();
    return found ? found.length > 0 : this.#groupIsOurs() || members.some(([pid]) => send(pid, 0));
  }

  /** Whether the script's session was seen so recently that its id cannot have been reused. */
  sessionIsRecent(): boolean {
    return this.#sessionWasOursAt(processClock());
  }

  /** The pid of a member that runs one of these programs. */
  find(names: string[]): number | undefined {
    return this.#findMembers()?.find(({ name }) => names.includes(name))?.pid;
  }

  /** Sends each member the signal, once. */
  signal(signal: NodeJS.Signals): void {
    const { leader, ownSession, sessionSeenAt } = this.record;
    const members = this.#findMembers();
    if (!members) {
      if (this.#groupIsOurs()) send(-leader, signal);
      else if (sessionSeenAt === undefined) send(leader, signal);
      return;
    }
    // The group gets one signal, which also reaches a child that was forked after the table was read.
    const inGroup = ({ group }: ProcessInfo): boolean => ownSession && group === leader;
    if (members.some(inGroup)) send(-leader, signal);
    for (const member of members) if (!inGroup(member)) send(member.pid, signal);
  }

  /** Stops every member until `resume`. SIGTSTP would not do: a session with no terminal discards it. */
  suspend(): void {
    // The second round is for a child that was forked outside the group during the first.
    for (let round = 0; round < 2; round++) {
      cachedTable = undefined;
      this.signal("SIGSTOP");
    }
  }

  resume(): void {
    // The table that `suspend` read can be hours old, though no turn of the event loop has passed.
    cachedTable = undefined;
    this.signal("SIGCONT");
  }

  /**
   * Sends SIGTERM, and SIGKILL after the stop timeout or once `killAtOnce` aborts. Resolves when no member is left,
   * with whether the timeout ran out.
   */
  end(killAtOnce?: AbortSignal): Promise<boolean> {
    this.#ending ??= process.platform === "win32" ? this.#endOnWindows() : this.#end(killAtOnce);
    return this.#ending;
  }

  async #end(killAtOnce?: AbortSignal): Promise<boolean> {
    this.signal("SIGTERM");
    this.record.stopping = true;
    // A stopped process acts on no SIGTERM until it runs again.
    this.signal("SIGCONT");
    let waited = 0;
    do {
      const before = performance.now();
      await Bun.sleep(POLL_MS);
      if (!this.#stillRuns()) return false;
      waited += Math.min(performance.now() - before, LONGEST_POLL_MS);
    } while (!killAtOnce?.aborted && waited < this.record.stopTimeoutMs);
    const timedOut = !killAtOnce?.aborted;
    const giveUpAt = performance.now() + KILL_TIMEOUT_MS;
    do {
      this.signal("SIGKILL");
      await Bun.sleep(POLL_MS);
    } while (this.#stillRuns() && performance.now() < giveUpAt);
    return timedOut;
  }

  /** Like `isAlive`, but it notices the script's end by itself, since a worker that has died will not report it. */
  #stillRuns(): boolean {
    const { leader, sessionSeenAt } = this.record;
    if (sessionSeenAt === undefined) {
      const info = readProcess(leader);
      const ended = info === "unknown" ? !send(leader, 0) : info === "gone" || !this.#isLeader(info);
      if (ended) this.leaderReaped(processClock());
    }
    return this.isAlive();
  }

  /** Windows has no signal that asks a process to end, so there is no stop timeout. */
  async #endOnWindows(): Promise<boolean> {
    const { job, leader, sessionSeenAt } = this.record;
    if (job !== undefined) endJob(job);
    else if (sessionSeenAt === undefined && !(await killWithChildren(leader))) send(leader, "SIGKILL");
    const giveUpAt = performance.now() + KILL_TIMEOUT_MS;
    while (this.#jobRuns() && performance.now() < giveUpAt) await Bun.sleep(POLL_MS);
    return false;
  }

  #jobRuns(): boolean {
    const { job } = this.record;
    if (job === undefined) return false;
    if (jobHasProcesses(job)) return true;
    closeJob(job);
    this.record.job = undefined;
    return false;
  }

  /** The members that run now, or `undefined` if the process table cannot be read. */
  #findMembers(): ProcessInfo[] | undefined {
    const { leader, requestedAt, outputs } = this.record;
    const table = processTable();
    if (!table) return undefined;
    const known = new Map(this.record.stopping ? this.record.members : []);
    const sessionIsOurs = this.#sessionIsOurs(table);
    const running = table.filter(({ zombie }) => !zombie);
    const members = new Set(
      running.filter(
        (info) =>
          this.#isLeader(info) ||
          known.get(info.pid) === info.startedAt ||
          (sessionIsOurs && info.session === leader) ||
          (info.startedAt + TICK_MS >= requestedAt && info.pid !== process.pid && writesTo(info.pid, outputs)),
      ),
    );
    const children = Map.groupBy(running, ({ parent }) => parent);
    // A set's loop also visits what is added during it, so this reaches every generation.
    for (const { pid } of members) for (const child of children.get(pid) ?? []) members.add(child);

    this.record.members = [...members].map(({ pid, startedAt }) => [pid, startedAt]);
    if (this.record.sessionSeenAt !== undefined) {
      // A session that has once been empty cannot come back, so a later one with its id is unrelated.
      this.record.sessionSeenAt = sessionIsOurs ? processClock() : SESSION_OVER;
    }
    return [...members];
  }

  #isLeader({ pid, startedAt }: ProcessInfo): boolean {
    return pid === this.record.leader && startedAt <= this.record.spawnedAt;
  }

  /**
   * Whether the session with the script's id is still the script's. An id is not reused while its session has a process,
   * so it is enough to find one in it that started while the session was known to be ours.
   */
  #sessionIsOurs(table: ProcessInfo[]): boolean {
    const { leader } = this.record;
    if (table.some((info) => info.pid === leader && !this.#isLeader(info))) return false;
    return table.some(({ session, startedAt }) => session === leader && this.#sessionWasOursAt(startedAt));
  }

  #sessionWasOursAt(time: number): boolean {
    const { ownSession, sessionSeenAt } = this.record;
    return ownSession && (sessionSeenAt === undefined || time <= sessionSeenAt + PID_REUSE_MS);
  }

  /** Without the table, the script's group is known to be ours only if every check so far has found that it exists. */
  #groupIsOurs(): boolean {
    if (!this.sessionIsRecent() || !groupExists(this.record.leader)) return false;
    if (this.record.sessionSeenAt !== undefined) this.record.sessionSeenAt = processClock();
    return true;
  }
}
