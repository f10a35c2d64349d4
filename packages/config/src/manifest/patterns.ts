import { didYouMean, quote } from "@gel-watch/problems";
import { withCommas } from "@gel-watch/text";
import { LIMITS } from "../limits.ts";
import { compilePattern } from "../pattern.ts";
import type { Findings, KeyPath } from "./findings.ts";

const GROUPS = ["file", "line", "column", "message", "hint"];

/** Ways of other languages that JavaScript refuses. */
const FOREIGN_SYNTAX: [sign: RegExp, remedy: string][] = [
  [/\(\?P</, "Write a named group as (?<name>…), without the P."],
  [/\(\?[imsx]+\)/, "To ignore letter case, write (?i:…) around the pattern."],
  [/^\*/, "This is no glob: write .* for any text, and \\* for a star."],
];

/** What compiles, but would never match as its writer meant. A run with errors would then pass in silence. */
const SLIPS: [sign: RegExp, problem: string, remedy: string][] = [
  [/[\n\r]/, "holds a line end, but is matched against one line at a time", "Write it on one line."],
  [/[\b]/, 'holds a backspace, which is what TOML makes of "\\b"', "Put the pattern in 'single quotes'."],
  [/\[\^?\[:[a-z]+:\]/, "has a POSIX class, which JavaScript does not know", "Write \\d, \\s, \\w or [A-Za-z]."],
];

/** Reports what is wrong with a table's regular expressions. It runs none of them, since that could take any time. */
export function checkPatterns(
  findings: Findings,
  table: KeyPath,
  values: { "error-pattern"?: string | false; "ready-pattern"?: string },
): void {
  for (const key of ["error-pattern", "ready-pattern"] as const) {
    const source = values[key];
    if (!source) continue;
    const path = [...table, key];
    const fault = findFault(source);
    if (fault) findings.error(path, `"${key}" ${fault.problem}`, fault.remedy);
    else if (/^\/.+\/[gimsu]+$|^\/\^.*\/$/.test(source)) {
      findings.warn(
        path,
        `the slashes around "${key}" are matched as text`,
        "Remove them. (?i:…) ignores letter case.",
      );
    } else if (key === "error-pattern") warnOfGroups(findings, path, source);
  }
}

function findFault(source: string): { problem: string; remedy: string } | undefined {
  if (source.length > LIMITS.patternCharacters) {
    const problem = `passes the limit of ${withCommas(LIMITS.patternCharacters)} characters a pattern`;
    return { problem, remedy: "Shorten it, or let the script look for the errors and exit 1." };
  }
  try {
    compilePattern(source);
  } catch (error) {
    const reason = (error as Error).message.replace(/^Invalid regular expression: /, "");
    const remedy = FOREIGN_SYNTAX.find(([sign]) => sign.test(source))?.[1];
    return {
      problem: `is not a valid regular expression: ${reason}`,
      remedy: remedy ?? "Use JavaScript's syntax, in 'single quotes'. Write \\( or \\[ to match a bracket.",
    };
  }
  const slip = SLIPS.find(([sign]) => sign.test(source));
  return slip && { problem: slip[1], remedy: slip[2] };
}

function warnOfGroups(findings: Findings, path: KeyPath, source: string): void {
  for (const [, name = ""] of source.matchAll(/\(\?<(\w+)>/g)) {
    if (GROUPS.includes(name) || source.includes(`\\k<${name}>`)) continue;
    const message = `the group ${quote(name)} is not used${didYouMean(name, GROUPS)}`;
    findings.warn(path, message, "The groups that make a diagnostic are file, line, column, message and hint.");
  }
}
