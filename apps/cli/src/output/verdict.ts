import { isatty } from "node:tty";
import type { Entry, Report } from "@gel-watch/engine";
import type { Loss, RuleState, WatchEvent } from "@gel-watch/events";
import { isOk, verdictOf } from "@gel-watch/events";
import { unreportedLosses } from "@gel-watch/state";
import { describeDiagnostic, describeLosses, duration, howEnded, wholeSeconds } from "@gel-watch/text";
import type { DisplayFlags } from "./display.ts";
import { createVerdictDisplay } from "./display.ts";
import { fromHere } from "./paths.ts";
import type { Style } from "./terminal.ts";
import { painter, visible, wantsColour } from "./terminal.ts";
import { printJson, writer } from "./writer.ts";

/** The exit status of `timeout(1)`. */
export const TIMED_OUT = 124;

const LISTED_DIAGNOSTICS = 10;

export const MARKS: Record<RuleState, [Style, string]> = {
  idle: ["dim", "·"],
  due: ["cyan", "…"],
  running: ["cyan", "▶"],
  ready: ["green", "✓"],
  ok: ["green", "✓"],
  failed: ["red", "✗"],
  blocked: ["yellow", "■"],
  held: ["yellow", "■"],
};

interface VerdictOptions {
  report: Report;
  /** Whether a watcher gave the report. */
  watcher: boolean;
  /** Whether the losses that this verdict names count as reported. */
  takeDropped: boolean;
  /** The events of the runs that failed. */
  failures?: WatchEvent[];
  /** Set where the runs were our own, and have been shown as they went. */
  failuresShown?: boolean;
  unwatched?: string[];
  timedOut?: boolean;
}

/** How `wait` ends: the runs that failed with their output, and then a line for each other thing that is not well. */
export function printVerdict(options: VerdictOptions, root: string, flags: DisplayFlags & { timeout?: number }): void {
  const { report, watcher, takeDropped, failures = [], failuresShown, unwatched = [], timedOut } = options;
  const dropped = unreportedLosses(root, { take: takeDropped });
  if (flags.json) printJson(verdictOf({ ...report, ok: report.ok && !timedOut }, { watcher, dropped }));
  else {
    const wrong = report.entries.filter(({ state }) => !isOk(state));
    const { sink, view } = createVerdictDisplay({ verbose: flags.verbose });
    if (view) view.root = root;
    view?.expect(wrong.map(({ name }) => name));
    for (const event of failures) sink.write(event);
    const isShown = ({ name, last }: Entry): boolean =>
      failuresShown
        ? last?.status === "failed" || last?.status === "timeout"
        : failures.some((event) => event.type === "run.finished" && event.name === name);
    printStates(
      wrong.filter((entry) => entry.state !== "failed" || !isShown(entry)),
      root,
    );
    printBreaks(report, root);
    printDropped(dropped);
    const saysSo = report.ok && !timedOut && !flags.quiet && isatty(1);
    if (saysSo) writer.write(1, `${painter(wantsColour(1))("green", "✓")} up to date\n`);
  }
  if (!flags.quiet) printUnwatched(unwatched);
  if (timedOut) writer.write(2, `Not all has been run after ${duration(flags.timeout ?? 0)}, the --timeout.\n`);
}

/** They do not fail the verdict, since the query may be about to follow the schema. */
export function printBreaks({ entries }: Report, root: string): void {
  const mark = painter(wantsColour(1))("yellow", "the migration breaks");
  for (const broken of entries.flatMap(({ breaks = [] }) => breaks))
    writer.write(1, `${mark} ${visible(describeDiagnostic(fromHere(broken, root)))}\n`);
}

export function printDropped(losses: Loss[]): void {
  if (losses.length === 0) return;
  const mark = painter(wantsColour(2))("yellow", "warning:");
  writer.write(
    2,
    `${mark} migrating has dropped ${visible(describeLosses(losses))}. \`gel-watch undo\` takes the last loss back.\n`,
  );
}

/** A line for each entry, and under it the errors that it has, in the form that editors can open. */
export function printStates(entries: Entry[], root: string): void {
  const paint = painter(wantsColour(1));
  const widths = entries.map(({ name }) => Bun.stringWidth(visible(name)));
  const lines = entries.flatMap((entry, index) => {
    const { name, state, diagnostics } = entry;
    const [style, mark] = MARKS[state];
    const label = visible(name) + " ".repeat(Math.max(...widths) - (widths[index] ?? 0));
    // The state stands just before it.
    const detail = visible(detailOf(entry).replace(/^blocked /, ""));
    const more = diagnostics.length - LISTED_DIAGNOSTICS;
    return [
      `${label}  ${paint(style, `${mark} ${detail ? state.padEnd(7) : state}`)}${detail && `  ${paint("dim", detail)}`}`,
      ...diagnostics.slice(0, LISTED_DIAGNOSTICS).map((each) => visible(describeDiagnostic(fromHere(each, root)))),
      ...(more > 0 ? [paint("dim", `and ${more} more, which --json lists`)] : []),
    ];
  });
  writer.write(1, lines.map((line) => `${line}\n`).join(""));
}

export function printUnwatched(names: string[]): void {
  if (names.length > 0) writer.write(2, `Left out by --only or --except: ${visible(names.join(", "))}\n`);
}

export function detailOf({ state, reason, running, last }: Entry): string {
  const since = (time: string): string => wholeSeconds(Date.now() - Date.parse(time));
  if (reason) return reason;
  if (running) return `for ${since(running.time)}`;
  if (!last || (state !== "ok" && state !== "failed")) return "";
  return `${last.status === "ok" ? `took ${duration(last.durationMs)}` : howEnded(last)}, ${since(last.time)} ago`;
}
