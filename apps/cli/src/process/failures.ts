import { printProblems } from "../output/problems.ts";

const SIGPIPE = 13;

/**
 * Makes the command fail because its output was lost, and returns the exit status. The last write can fail after the
 * command has returned 0, so the status is also left in `process.exitCode`.
 */
export function failForStdout(code: string): number {
  process.exitCode = readerHasGone(code) ? 128 + SIGPIPE : 1;
  const remedy = code === "ENOSPC" || code === "EDQUOT" ? "Free some space, or send the output elsewhere." : "";
  if (!readerHasGone(code)) printProblems("error", [{ message: `stdout cannot be written (${code})`, remedy }]);
  return process.exitCode;
}

export function readerHasGone(code: string): boolean {
  return code === "EPIPE" || code === "ECONNRESET";
}

/** Describes a bug in gel-watch. This is the only error for which a user is shown a stack trace. */
export function internalError(error: unknown): { message: string; remedy: string } {
  const details = error instanceof Error ? error.stack : String(error);
  return { message: "gel-watch has met a bug of its own", remedy: `Please report it with this text:\n${details}` };
}
