import { runOnce } from "@gel-watch/engine";

/** Runs rules once, with no watcher. Only a rule with `gel-schema` makes that load Gel's client and ask the database. */
export async function runRules(options: Parameters<typeof runOnce>[0]): ReturnType<typeof runOnce> {
  const { project, rules, runs, signal } = options;
  if (!rules.some(({ gelSchema }) => gelSchema)) return runOnce(options);
  const database = await (await import("@gel-watch/gel")).Database.open(project, { runs, signal });
  return runOnce({ ...options, lookAtDatabase: () => database.look() }).finally(() => database.close());
}
