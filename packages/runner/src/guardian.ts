import { writeSync } from "node:fs";
import { attempt } from "@gel-watch/files";
import type { Subprocess } from "bun";
import { ownProgram } from "./own-program.ts";
import type { ProcessTree, TreeRecord } from "./process-tree.ts";

/**
 * The shell keeps each line that it reads in a variable, until the pipe closes, which happens however this process
 * ends. Then it runs its arguments, which start `guardian-main.ts` with those variables.
 *
 * That fails if gel-watch or Bun has been removed meanwhile. The shell then ends each script's process group itself,
 * which misses only the processes that have left it.
 */
const SCRIPT = `
while read -r name value; do
  if [ "$value" ]; then export "$name=$value"; else unset "$name"; fi
done <&3
case $(export -p) in *TREE_[0-9]*) "$@" && exit ;; *) exit ;; esac

end_group() {
  kill -s TERM -- "-$1" && kill -s CONT -- "-$1" || return
  left=$2
  while [ $((left -= 1)) -ge 0 ]; do sleep 1; kill -s 0 -- "-$1" || return; done
  kill -s KILL -- "-$1"
}
env | while IFS='= ' read -r name group seconds record; do
  case $name in TREE_*) end_group "$group" "$seconds" & esac
done
`;

/**
 * A line with more members might be written in parts, and be mixed with a line from a worker. The members that are left
 * out can be found again as children of these, or by their session.
 */
const MOST_MEMBERS = 100;
/** How soon to try again when the shell cannot be started, or has not kept up with its lines. */
const RETRY_MS = 100;

/**
 * Sends the shell one line, `TREE_<id> <group> <stop timeout in seconds> <record as JSON>`. Without a record, the line
 * says that the tree is gone. Returns whether it was written.
 */
export function sendRecord(descriptor: number, id: number, record?: TreeRecord, groupIsOurs = true): boolean {
  const value = record && [
    groupIsOurs ? record.leader : "none",
    Math.ceil(record.stopTimeoutMs / 1000),
    JSON.stringify({ ...record, members: record.members.slice(0, MOST_MEMBERS) }),
  ];
  return attempt(() => writeSync(descriptor, `TREE_${id} ${value?.join(" ") ?? ""}\n`)) !== undefined;
}

/** The records that the shell kept, from the environment in which it starts `guardian-main.ts`. */
export function receivedRecords(): TreeRecord[] {
  return Object.entries(process.env).flatMap(([name, value = ""]) =>
    name.startsWith("TREE_") ? [JSON.parse(value.slice(value.indexOf("{")))] : [],
  );
}

/** Keeps a small shell running, which stops the scripts if this process dies without doing so, as after a SIGKILL. */
export class Guardian {
  readonly #trees = new Map<number, ProcessTree>();
  /** The ids whose latest state the shell has not been told. */
  readonly #unsent = new Set<number>();
  /** The shell with our end of its pipe. */
  #running?: { shell: Subprocess; descriptor: number };
  /**
   * These are kept so that their pipes stay open. Bun closes one when it collects the object, and a worker that was about
   * to write to that descriptor could then write into another file.
   */
  readonly #deadShells: Subprocess[] = [];
  #retry?: Timer;
  #closed = process.platform === "win32";

  /** Where a worker sends the record of a new tree. The shell starts at the first call. */
  descriptor(): number | undefined {
    if (!this.#running && !this.#closed) this.#start();
    return this.#running?.descriptor;
  }

  /** Adds a tree, or sends its record anew. */
  guard(id: number, tree: ProcessTree): void {
    this.#trees.set(id, tree);
    this.#unsent.add(id);
    this.#send();
  }

  forget(id: number): void {
    if (this.#trees.delete(id)) this.#unsent.add(id);
    this.#send();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    const shell = this.#running?.shell;
    shell?.kill("SIGKILL");
    await shell?.exited;
  }

  #start(): void {
    try {
      const shell = Bun.spawn(
        ["/bin/sh", "-c", 'eval "$GUARDIAN"', "gel-watch-guardian", ...ownProgram("guardian", import.meta.url)],
        {
          env: {
            GUARDIAN: SCRIPT,
            PATH: `/usr/bin:/bin:${process.env.PATH}`,
            LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
          },
          stdio: ["ignore", "ignore", "ignore", "pipe"],
          cwd: "/",
          // In a session of its own, so that a signal to our whole group does not take it along.
          detached: true,
          onExit: (dead, _code, signal) => {
            this.#deadShells.push(dead);
            this.#running = undefined;
            for (const id of this.#trees.keys()) this.#unsent.add(id);
            // A shell that exits by itself is broken, and starting it again at once would go on without end.
            if (signal !== null) this.#send();
          },
        },
      );
      this.#running = { shell, descriptor: shell.stdio[3] as number };
    } catch {
      // The system is out of processes or descriptors. `#send` tries again while there is a tree to guard.
    }
  }

  #send(): void {
    if (this.#closed || this.#unsent.size === 0) return;
    const descriptor = this.descriptor();
    for (const id of this.#unsent) {
      const tree = this.#trees.get(id);
      // If no shell runs, there is nobody to tell that a tree is gone.
      const done = descriptor === undefined ? !tree : sendRecord(descriptor, id, tree?.record, tree?.sessionIsRecent());
      if (!done) break;
      this.#unsent.delete(id);
    }
    clearTimeout(this.#retry);
    if (this.#unsent.size > 0) this.#retry = setTimeout(() => this.#send(), RETRY_MS);
  }
}
