import type { Report, WatchSession } from "@gel-watch/engine";
import type { Answer, Question, Refusal } from "./protocol.ts";

export const OWN_SCRIPT: Refusal = {
  type: "refusal",
  message: "`wait` was called by one of the watcher's own scripts, and what it waits for would wait for that script",
  remedy: "Take the call out of the script, and give its rule `after`.",
};

/** `undefined` if the client has gone, or the watcher is stopping. */
export async function answer(
  session: WatchSession,
  question: Question,
  signal: AbortSignal,
): Promise<Answer | Refusal | undefined> {
  if (question.type === "accept") {
    // A save that came just before the request has to be seen first, since it ends the hold.
    const report = await session.currentReport([]);
    return report && { ...answerOf(session, report, []), accepted: await session.accept() };
  }
  const { names } = question;
  if (question.type === "rerun") {
    // The names are those of the manifest as it was saved, and a save that came just before is not run twice.
    const report = await session.currentReport(names);
    session.rerun(names);
    return report && answerOf(session, report, []);
  }
  if (question.type === "status") {
    const report = question.peek ? session.status.report(names) : await session.currentReport(names);
    return report && answerOf(session, report, []);
  }
  if (session.wouldWaitForItself(question.pid, names)) return OWN_SCRIPT;
  const report = await session.wait({ names, underGit: question.underGit, signal });
  if (!report) return undefined;
  const answered = answerOf(session, report, session.status.failuresIn(report));
  // A rule may have been renamed since it was asked for.
  const known = [...answered.known, ...names.filter((name) => !report.unknown.includes(name))];
  return { ...answered, known, earlier: session.rulesBefore(names) };
}

function answerOf(session: WatchSession, report: Report, failures: Answer["failures"]): Answer {
  return { type: "answer", report, failures, known: session.status.knownNames, unwatched: session.unwatched };
}
