import { locateProject } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import type { Answer, RunningWatcher } from "@gel-watch/server";
import { ask, askAll, findWatchers, joinAnswers } from "@gel-watch/server";
import { wholeSeconds } from "@gel-watch/text";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { visible } from "../output/terminal.ts";
import { printVerdict, TIMED_OUT } from "../output/verdict.ts";
import { writer } from "../output/writer.ts";
import { checkRuleNames } from "../rule-names.ts";
import { waitAlone } from "./wait-alone.ts";

/** While we wait, the watchers are asked this often whether they are still at work. */
const PING_MS = 5000;
/** At the timeout, the time that the watchers get to say where they stand. */
const LAST_LOOK_MS = 500;

/** Waits until all that has been saved has had its runs, and prints what is wrong. Returns the exit status. */
export async function wait(flags: Flags, names: string[], { takeDropped = true } = {}): Promise<number> {
  const { root } = locateProject(startFolder(flags));
  const watchers = await findWatchers(root);
  if (watchers.length === 0) return waitAlone(flags, names);

  const ended = new AbortController();
  const timer = flags.timeout === undefined ? undefined : setTimeout(() => ended.abort(), flags.timeout);
  try {
    const { signal } = ended;
    const answer = await Promise.race([
      finalAnswer(watchers, names, signal),
      keepPinging(watchers, names, flags, signal),
    ]);
    checkNames(names, answer);
    printVerdict({ ...answer, ...(names.length > 0 && { unwatched: [] }), watcher: true, takeDropped }, root, flags);
    return answer.report.ok ? 0 : 1;
  } catch (error) {
    if (!ended.signal.aborted) throw error;
    const last = await peek(watchers, names, AbortSignal.timeout(LAST_LOOK_MS)).catch(() => undefined);
    const { report } = last ?? joinAnswers([]);
    printVerdict({ report, timedOut: true, watcher: last !== undefined, takeDropped }, root, flags);
    return TIMED_OUT;
  } finally {
    clearTimeout(timer);
    ended.abort();
  }
}

/**
 * What one watcher's rule writes can set off a rule of another, so several are asked until a round has brought no new run. Steady
 * writes would keep that going. So it also ends once the same watcher alone has had runs twice: the others have seen its output.
 */
async function finalAnswer(watchers: RunningWatcher[], names: string[], signal: AbortSignal): Promise<Answer> {
  // Git gives this to the hooks that it runs while it holds its lock.
  const underGit = process.env.GIT_INDEX_FILE !== undefined;
  const asked = new Set(names);
  let [runsBefore, busyBefore] = [[] as string[], [] as number[]];
  for (let round = 0; ; round++) {
    const question = { type: "wait" as const, names: [...asked], pid: process.pid, underGit };
    const answers = await Promise.all(watchers.map((watcher) => ask(watcher, question, signal)));
    const answer = joinAnswers(answers);
    const runs = answers.map(({ report }) => report.entries.map(({ last }) => last?.time).join());
    const busy = [...runs.keys()].filter((at) => runs[at] !== runsBefore[at]);
    const isAlone = busy.length === 1 && Bun.deepEquals(busy, busyBefore);
    // No chain has more steps than there are rules.
    if (watchers.length === 1 || busy.length === 0 || isAlone || round > answer.report.entries.length) return answer;
    [runsBefore, busyBefore] = [runs, busy];
    for (const name of answer.earlier ?? []) asked.add(name);
  }
}

function peek(watchers: RunningWatcher[], names: string[], signal: AbortSignal): Promise<Answer> {
  return askAll(watchers, { type: "status", names, peek: true }, signal);
}

/** Rejects when a watcher has stopped answering, as one does that is suspended. The first time, it says what takes so long. */
async function keepPinging(
  watchers: RunningWatcher[],
  names: string[],
  flags: Flags,
  signal: AbortSignal,
): Promise<never> {
  for (let first = true; ; first = false) {
    await Bun.sleep(PING_MS);
    const { report } = await peek(watchers, names, signal);
    const running = report.entries.filter(({ state }) => state === "running");
    if (!first || flags.quiet || running.length === 0) continue;
    const list = running.map(({ name, running }) => {
      return visible(name) + (running ? ` (${wholeSeconds(Date.now() - Date.parse(running.time))} so far)` : "");
    });
    // A rule that has ended before is only slow, and one that has just begun is not even that.
    const mayBeServer = running.some(({ kind, service, last, running }) => {
      return kind === "rule" && !service && !last && running && Date.now() - Date.parse(running.time) > PING_MS / 2;
    });
    const hint = mayBeServer ? " If a script is meant to keep running, give it service = true." : "";
    writer.write(2, `Still waiting for ${list.join(", ")}.${hint}\n`);
  }
}

export function checkNames(names: string[], { known, unwatched }: Answer): void {
  const left = names.find((name) => unwatched.includes(name));
  if (left === undefined) checkRuleNames(names, known);
  else {
    throw new UserError({
      message: `the watcher was started without the rule "${left}"`,
      remedy: "Change its --only or --except, or run the rule with `gel-watch run --changed`.",
    });
  }
}
