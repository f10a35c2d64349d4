import { UserError } from "@gel-watch/problems";
import { runProgram } from "./arguments/program.ts";
import { printProblems } from "./output/problems.ts";
import { STALLED_READER_MS, writer } from "./output/writer.ts";
import { failForStdout, internalError } from "./process/failures.ts";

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
