import { hasWriteOnlyStdin, ignoresSignal, variablesOf } from "@gel-watch/runner";

/** What `nohup` leaves on a process. Node.js undoes the first when it starts, so `nohup npm start` shows only the others. */
const NOHUP_TRACES: ((pid: number) => boolean)[] = [
  (pid) => ignoresSignal("SIGHUP", pid),
  // It replaces a terminal on stdin with a descriptor that is open for writing only.
  hasWriteOnlyStdin,
  // bash and zsh put the path of the command that they start in `_`.
  (pid) => variablesOf(pid).some((variable) => /^_=.*\/nohup$/.test(variable)),
];

/**
 * Whether `parent` started this process with `nohup`, and so means it to live on. A trace that the parent has too was
 * only inherited, as in all that an editor or a CI agent under `nohup` starts.
 */
export function startedWithNohup(pid: number, parent: number): boolean {
  return NOHUP_TRACES.some((hasTrace) => hasTrace(pid) && !hasTrace(parent));
}
