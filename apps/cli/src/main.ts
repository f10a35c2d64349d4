import { UserError } from "@gel-watch/config";
import { runProgram } from "./arguments/program.ts";
import { printProblems } from "./output/problems.ts";
import { writer } from "./output/writer.ts";
import { failForStdout, internalError } from "./process/failures.ts";

/** After a signal, a reader that takes nothing for this long is not waited for. */
const STALLED_READER_MS = 1000;

function report(error: unknown): number {
  if (error instanceof UserError) {
    printProblems("warning", error.warnings);
    printProblems("error", error.problems);
    return error.status;
  }
  printProblems("error", [internalError(error)]);
  return 1;
}

async function main(): Promise<never> {
  writer.onBroken = failForStdout;
  const status = await runProgram(process.argv.slice(2)).catch(report);
  // The command has cleaned up and only has output left to write, so from here on a signal ends the process at once.
  for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(status));
  await writer.flush(status > 128 ? STALLED_READER_MS : undefined);
  process.exit(status || process.exitCode);
}

void main();
