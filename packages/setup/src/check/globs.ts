import { posix } from "node:path";
import type { Findings, Glob, Project } from "@gel-watch/config";
import { quote } from "@gel-watch/problems";
import { coverage, deeperGlob, nearMiss, tryGlob } from "./near-miss.ts";

/** No rule is meant for these by way of a glob such as `*.edgeql`. */
const MIGRATION = /(^|\/)(migrations|fixups)\/[^/]*\.edgeql$/;

/** Warns of each of these globs, which match nothing. `others` are files that one may have been meant for. */
export function warnOfIdleGlobs(findings: Findings, globs: Glob[], others: string[]): void {
  const byEnding = Map.groupBy(others, endingOf);
  for (const glob of globs) {
    if (findings.hasEnoughWarnings) return;
    const ending = /\.\w+$/.test(glob.source) ? endingOf(glob.source) : undefined;
    const candidates = ending === undefined ? others : (byEnding.get(ending) ?? []);
    const meant = nearMiss(
      glob,
      glob.source.includes("migrations") ? candidates : candidates.filter((path) => !MIGRATION.test(path)),
    );
    const remedy = meant
      ? `It misses ${meant.path}: ${meant.hint}.`
      : "If the files exist, `gel-watch explain FILE` says why. If they are yet to come, all is well.";
    findings.warn(glob.writtenAt ?? [], `${quote(glob.source)} matches no file`, remedy);
  }
}

/** Warns of each of these globs, such as `queries/*.edgeql`, that matches some files and misses their like in a folder below. */
export function warnOfShallowGlobs(
  findings: Findings,
  { rules, settings }: Project,
  globs: Glob[],
  files: string[],
): void {
  const byEnding = Map.groupBy(
    files.filter((path) => !MIGRATION.test(path)),
    endingOf,
  );
  for (const glob of globs) {
    if (findings.hasEnoughWarnings) return;
    const [, folder = "", ending = ""] = /^(?:\.\/)?(.*\/)?\*\.(\w+|\{[\w,]+\})$/.exec(glob.source) ?? [];
    // `gel` reads no schema file from a folder below, and `*.json` at the root is seldom meant for the whole tree.
    if (!ending || folder.includes("**") || /\b(gel|esdl)\b/.test(ending) || (folder === "" && ending !== "edgeql"))
      continue;
    const deeper = deeperGlob(glob.source);
    const candidates = ending.split(/[{},]/).flatMap((name) => byEnding.get(`.${name.toLowerCase()}`) ?? []);
    const isOwn = coverage([glob]);
    const below = candidates.filter(coverage([tryGlob(deeper) ?? []].flat())).filter((path) => !isOwn(path));
    if (below.length === 0) continue;

    // A file is left out on purpose if the rule excludes it, or if another rule is aimed at its part of the folder.
    const own = rules.find((rule) => rule.globs.includes(glob))?.globs ?? [];
    const aimed = rules.flatMap((rule) =>
      rule.globs.filter(({ source }) => source.startsWith(folder) && !source.startsWith(`${folder}*`)),
    );
    const isSettled = coverage([...own, ...aimed, ...settings.ignore]);
    const missed = below.filter((path) => !isSettled(path));
    if (missed.length === 0) continue;
    const message = `${quote(glob.source)} misses ${missed[0]}${missed.length > 1 ? ` and ${missed.length - 1} more` : ""}`;
    const remedy = `* does not cross folders, so use **: ${quote(deeper)}. If that is on purpose, name the folder in the rule's ignore.`;
    findings.warn(glob.writtenAt ?? [], message, remedy);
  }
}

function endingOf(path: string): string {
  return posix.extname(`-${posix.basename(path)}`).toLowerCase();
}
