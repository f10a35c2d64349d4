import { reportOf } from "@gel-watch/engine";
import type { RunningWatcher } from "./client.ts";
import { ask } from "./client.ts";
import type { Answer, Question } from "./protocol.ts";

/** Asks each of a project's watchers, and makes one answer of theirs. Throws a `UserError` if any of them does not answer. */
export async function askAll(watchers: RunningWatcher[], question: Question, signal?: AbortSignal): Promise<Answer> {
  return joinAnswers(await Promise.all(watchers.map((watcher) => ask(watcher, question, signal))));
}

export function joinAnswers(answers: Answer[]): Answer {
  const entries = answers.flatMap(({ report }) => report.entries);
  const isChecked = answers.some(({ report }) => report.schemaChecked);
  const known = answers.flatMap((answer) => answer.known);
  return {
    type: "answer",
    report: reportOf(entries, isChecked),
    failures: answers.flatMap(({ failures }) => failures),
    known,
    earlier: answers.flatMap(({ earlier = [] }) => earlier),
    unwatched: [...new Set(answers.flatMap(({ unwatched }) => unwatched))].filter((name) => !known.includes(name)),
  };
}
