import type { Report, Session } from "@gel-watch/engine";
import { readProcess } from "@gel-watch/runner";
import type { Answer, Question, Refusal } from "./protocol.ts";

const OWN_SCRIPT: Refusal = {
  type: "refusal",
  message: "`wait` was called by one of the watcher's own scripts, and would wait for that script to end",
  remedy: "Give the rule `after`, or name the rules to wait for, as in `gel-watch wait queries`.",
};

/** `undefined` if the client has gone, or the watcher is stopping. */
export async function answer(
  session: Session,
  question: Question,
  signal: AbortSignal,
): Promise<Answer | Refusal | undefined> {
  const { names } = question;
  if (question.type === "status") {
    const report = question.peek ? session.status.report(names) : await session.look(names);
    return report && answerOf(session, report, []);
  }
  if (names.length === 0 && isDescendant(question.pid)) return OWN_SCRIPT;
  const report = await session.wait({ names, underGit: question.underGit, signal });
  return report && answerOf(session, report, session.status.failuresIn(report));
}

function answerOf(session: Session, report: Report, failures: Answer["failures"]): Answer {
  return { type: "answer", report, failures, known: session.status.knownNames, unwatched: session.unwatched };
}

function isDescendant(pid: number): boolean {
  // In a container the watcher may be process 1, and then every orphan is its child.
  if (process.pid === 1) return false;
  for (let info = readProcess(pid); typeof info === "object" && info.parent > 0; info = readProcess(info.parent)) {
    if (info.parent === process.pid) return true;
  }
  return false;
}
