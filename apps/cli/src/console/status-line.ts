import type { Entry, Report } from "@gel-watch/engine";
import type { RuleState } from "@gel-watch/events";
import { wholeSeconds } from "@gel-watch/text";
import { shorten } from "../output/prefix.ts";
import type { Paint, Style } from "../output/terminal.ts";
import { visible } from "../output/terminal.ts";

const LONGEST_NAME = 40;

/** The parts of the status line, the most pressing first, since a narrow window cuts it short. */
export function statusParts({ entries }: Report, databaseTrouble: string | undefined, paint: Paint): string[] {
  const part = (state: RuleState, style: Style, lead: string, detail = (_: Entry): string => ""): string[] => {
    const shown = entries.filter((entry) => entry.state === state && entry.kind !== "manifest");
    const names = shown.map((entry) => shorten(visible(entry.name), LONGEST_NAME) + detail(entry));
    return names.length === 0 ? [] : [paint(style, `${lead} ${names.join(", ")}`)];
  };
  const elapsed = ({ running }: Entry): string =>
    running ? ` ${wholeSeconds(Date.now() - Date.parse(running.time))}` : "";
  // Why the manifest, the migration or the sync is stuck. A loss has the line about the key `y`.
  const obstacles = entries.flatMap(({ kind, state, reason, reasonCode, diagnostics }) =>
    kind !== "rule" && (state === "failed" || state === "held") && diagnostics.length > 0 && reasonCode !== "data-loss"
      ? (reason ?? [])
      : [],
  );
  return [
    ...[...new Set([...obstacles, ...(databaseTrouble ? [databaseTrouble] : [])])].map((words) =>
      paint("yellow", words),
    ),
    ...part("running", "cyan", "running", elapsed),
    ...part("failed", "red", "failed:"),
    ...part("blocked", "yellow", "blocked:"),
    ...part("held", "yellow", "held:"),
    ...part("due", "dim", "due:"),
    ...part("ready", "green", "ready:"),
  ];
}
