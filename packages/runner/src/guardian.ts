import { writeSync } from "node:fs";
import type { Subprocess } from "bun";
import { GRACE_MS } from "./family.ts";

/**
 * Reads `+ PID` and `- PID` lines until the pipe closes, which happens however this process ends. Then it ends the
 * groups that are left and, where there is a /proc, the rest of their sessions and their descendants.
 */
const SCRIPT = `
leaders=' '
while read -r sign pid <&3; do
  case $sign$leaders in
    -*" $pid "*) leaders="\${leaders%% $pid *} \${leaders#* $pid }" ;;
    +*" $pid "*) ;;
    +*) leaders="$leaders$pid " ;;
  esac
done
[ "$leaders" = ' ' ] && exit
found=' '
signal() {
  signal=$1 strays= any=1
  for stat in /proc/[0-9]*/stat; do
    read -r line <"$stat" || continue
    pid=\${line%% *}
    set -- \${line##*) }
    [ "$1" = Z ] && continue
    case $leaders$found in *" $4 "* | *" $2 "* | *" $pid "*) found="$found$pid " any=0 ;; *) continue ;; esac
    case $leaders in *" $3 "*) ;; *) strays="$strays $pid" ;; esac
  done
  for pid in $leaders; do kill -s "$signal" -- "-$pid" && [ ! -d /proc/self ] && any=0; done
  for pid in $strays; do kill -s "$signal" "$pid"; done
  return $any
}
signal TERM
signal CONT
tenths=0
while [ $((tenths += 1)) -le ${GRACE_MS / 100} ]; do
  signal 0 || exit
  sleep 0.1
done
signal KILL
`;

/** A small shell that outlives a SIGKILL of this process just long enough to end the scripts. */
export class Guardian {
  readonly #leaders = new Set<number>();
  #shell?: Subprocess;
  #descriptor?: number;
  #closed = false;

  /** Where a worker announces a new group. The shell starts at the first call. */
  descriptor(): number | undefined {
    if (!this.#shell && !this.#closed && process.platform !== "win32") this.#start();
    return this.#descriptor;
  }

  add(leader: number): void {
    this.#leaders.add(leader);
    this.#tell(`+ ${leader}\n`);
  }

  remove(leader: number): void {
    if (this.#leaders.delete(leader)) this.#tell(`- ${leader}\n`);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#shell?.kill("SIGKILL");
    await this.#shell?.exited;
  }

  #start(): void {
    try {
      // In a session of its own, so that a signal to our whole group does not take it along.
      this.#shell = Bun.spawn(["/bin/sh", "-c", 'eval "$GUARDIAN"', "gel-watch-guardian"], {
        env: { GUARDIAN: SCRIPT, PATH: `/usr/bin:/bin:${process.env.PATH}` },
        stdio: ["ignore", "ignore", "ignore", "pipe"],
        cwd: "/",
        detached: true,
        onExit: (_shell, _code, signal) => {
          this.#shell = this.#descriptor = undefined;
          if (signal !== null && this.#leaders.size > 0) this.descriptor();
        },
      });
    } catch {
      // No process can be started just now. The script will fail the same way, and the next one tries again.
      return;
    }
    this.#descriptor = this.#shell.stdio[3] as number;
    for (const leader of this.#leaders) this.#tell(`+ ${leader}\n`);
  }

  #tell(line: string): void {
    try {
      if (this.#descriptor !== undefined) writeSync(this.#descriptor, line);
    } catch {
      // It has just been killed, and `onExit` is about to replace it.
    }
  }
}
