import type { Exit, Request } from "./request.ts";
import { NO_WSL, WSL, wslWorks } from "./wsl.ts";

const OR_FEWER_JOBS = "or run fewer rules at once with --jobs.";

/** The result of a process that could not be started, with the exit status that a shell would give. */
export function startFailure({ code, message }: { code?: string; message: string }, request: Request): Exit {
  const fault = { code: "start-failed", message: describe(code, message, request) } as const;
  return { exitCode: code === "ENOENT" ? 127 : 126, signal: null, fault };
}

/** Tells a script that failed under WSL from one that never ran, for want of WSL. */
export async function checkedForWsl(exit: Exit, { command: [program] }: Request): Promise<Exit> {
  if (program !== WSL || exit.exitCode === 0 || exit.fault || (await wslWorks())) return exit;
  return { exitCode: 127, signal: null, fault: { code: "start-failed", message: NO_WSL } };
}

export function workerFailure(reason: string): Exit {
  const message = `its worker thread died (${reason}). The script was stopped, and a new worker takes the next run.`;
  return { exitCode: null, signal: null, fault: { code: "worker-crashed", message } };
}

function describe(code: string | undefined, message: string, { command: [program], cwd }: Request): string {
  switch (code) {
    case "ENOENT":
      if (program === WSL && !Bun.which(WSL)) return NO_WSL;
      return `${program} was not found, or ${cwd} is gone. Install it, or correct its name.`;
    case "EACCES":
      return `${program} may not be run. Make it executable with chmod +x.`;
    case "E2BIG":
      return "the script is too long for one command line. Move it into a file of its own.";
    case "EMFILE":
      return `it could not be started, because gel-watch has too many open files (EMFILE). Raise the limit with \`ulimit -n\`, ${OR_FEWER_JOBS}`;
    case "ENFILE":
      return `it could not be started, because the system has too many open files (ENFILE). Close other programs, ${OR_FEWER_JOBS}`;
    case "EAGAIN":
      return `it could not be started, because there are too many processes (EAGAIN). Raise the limit with \`ulimit -u\`, or the container's, ${OR_FEWER_JOBS}`;
    case "ENOMEM":
      return `it could not be started, because the system is out of memory (ENOMEM). Close other programs, ${OR_FEWER_JOBS}`;
    default:
      return `${program} could not be started: ${message}`;
  }
}
