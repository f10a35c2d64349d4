import type { Context } from "./context.ts";
import { Progress } from "./progress.ts";

/**
 * Does some work of our own as a run, which shows its progress on stderr. What the work throws fails the run, and is thrown
 * again for the caller to report.
 */
export async function operation<Result>(
  { runs, task, cause, signal }: Context,
  name: string,
  command: string,
  work: (progress: Progress) => Promise<Result>,
): Promise<Result> {
  const { promise, resolve } = Promise.withResolvers<Result>();
  await runs.run({ kind: "command", name, command, task, cause, signal }, async (run) => {
    const working = work(new Progress(run, "stderr"));
    resolve(working);
    promise.catch(() => {});
    return working.then(
      () => ({ exitCode: 0, signal: null }),
      () => ({ exitCode: signal.aborted ? null : 1, signal: null }),
    );
  });
  return promise;
}
