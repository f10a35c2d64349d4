import { isAbsolute, join, sep } from "node:path";
import { pathInProject } from "@gel-watch/config";
import type { Diagnostic } from "@gel-watch/events";
import { queryHint } from "@gel-watch/generators";

/* What `gel` 7.10 prints on stderr. Its exit status is 1 for nearly every failure, so only the text tells them apart. */

const ERROR_LINE = /^gel error: .*(?:\n\s+(?:Caused by|Hint): .*)*/gm;

export type Failure = "unreachable" | "locked" | "uninitialised" | "manifest" | "variable" | "too-old" | "other";

export function classify(stderr: string): Failure {
  const errors = stderr.match(/^gel error: .*/gm)?.join("\n") ?? "";
  if (/^gel error: (?:I\/O error\. Check your connection|(?:[\w ]+[:.] )*ClientConnection\w*Error)/m.test(errors))
    return "unreachable";
  if (/^gel error: Could not acquire lock/m.test(errors)) return "locked";
  if (/^gel error: error reading project config/m.test(errors)) return "manifest";
  if (/Failed to parse environment variable/.test(errors)) return "variable";
  if (/is not initialized/.test(errors || stderr)) return "uninitialised";
  return /^error: .*--skip-hooks/m.test(stderr) ? "too-old" : "other";
}

/** The error itself, without the notices around it. */
export function errorText(stderr: string): string {
  const last = stderr.match(ERROR_LINE)?.at(-1)?.replace("gel error: ", "");
  return last?.replace(/\n\s+(?:Caused by: )?/g, ": ") ?? (stderr.trim().slice(-1000) || "it printed no reason");
}

/** Where and why a migration failed. Only an error in a schema or a migration file has a line. */
export function diagnosticOf(stderr: string, root: string): Diagnostic {
  const shown = (path: string): string => (isAbsolute(path) && pathInProject(root, path)) || path;
  const [, message, path, line, column] = /^error: (.*?)\n *┌─ ([^\n]*):(\d+):(\d+)$/ms.exec(stderr) ?? [];
  const hint = stderr.split("\n").map(queryHint).find(Boolean);
  if (message && path) return { message, file: shown(path), line: Number(line), column: Number(column), ...hint };

  const [, untokenized, atLine, atColumn, reason] =
    /could not read schema file (.*)\n\s+Caused by: (\d+):(\d+): (?:tokenizer error: )?(.*)/.exec(stderr) ?? [];
  if (untokenized && reason)
    return { message: reason, file: shown(untokenized), line: Number(atLine), column: Number(atColumn) };

  const unreadable = /could not read schema file (.*)/.exec(stderr)?.[1];
  // An error with no position comes first, and "cannot proceed until schema files are fixed" after it.
  const text = errorText(
    stderr.replace(/(^gel error: [\s\S]*)^gel error: (?:cannot proceed|error in one of).*/m, "$1"),
  );
  return { message: text, file: unreadable ? shown(unreadable) : null, line: null, column: null, ...rebaseHint(text) };
}

/** Why `gel` could not read the migration files of this schema folder, at the last file that it names. */
export function historyProblem(stderr: string, folder: string, files: { name: string; path: string }[]): Diagnostic {
  const cause = stderr
    .slice(stderr.lastIndexOf("Caused by:") + 1 || stderr.indexOf("gel error:") + 1)
    .replace(/^[^:]*:/, "");
  const message = cause
    .replaceAll(`${join(folder, "migrations")}${sep}`, "")
    .replace(/\s+/g, " ")
    .trim();
  const named = files.filter(({ name }) => stderr.includes(name));
  return {
    message,
    file: named.at(-1)?.path ?? null,
    line: named.length > 0 ? 1 : null,
    column: null,
    ...rebaseHint(message),
  };
}

function rebaseHint(message: string): Pick<Diagnostic, "hint"> | undefined {
  const hint = "After a merge, `gel-watch migration rebase` puts your migrations after the others'.";
  return /same parent revision/.test(message) ? { hint } : undefined;
}

/** The extension that `configure apply` has found missing. */
export function missingExtension(stderr: string): string | undefined {
  return /cannot configure: extension "(\w+)" is not enabled/.exec(stderr)?.[1];
}

/** The hook that a line announces, if it does. */
export function announcedHook(line: string): string | undefined {
  return /^hook ([a-z.]+): /.exec(line)?.[1];
}

/** A hook that `gel` ran and that failed, with the hook's own exit status. `gel` itself exits 1. */
export function failedHook(stderr: string): { name: string; status: number } | undefined {
  const [, name, status] = /^gel error: Hook (\S+) exited with status (?:exit status: (\d+))?/m.exec(stderr) ?? [];
  return name === undefined ? undefined : { name, status: Number(status ?? 1) };
}

/** A failed rebase says so and exits 0. */
export function reportsError(stderr: string): boolean {
  return /^gel error: /m.test(stderr);
}

/** The line with which `gel` says that it is waiting for the server. */
export function connectingLine(text: string): string | undefined {
  return /^Connecting to .*/m.exec(text)?.[0];
}

export function appliedConfiguration(stderr: string): boolean {
  return /^Configuration applied\./m.test(stderr);
}

/** Whether `instance backup` failed because the instance is not a local one, or `gel` or the server is too old for it. */
export function hasNoBackups(stderr: string): boolean {
  return /Remote instances not supported|not installed|Unsupported operation|not yet supported|unrecognized subcommand/.test(
    stderr,
  );
}

/** The setting that a query named and the server does not have. */
export function unknownSetting(message: string): string | undefined {
  return /has no link or property '(\w+)'/.exec(message)?.[1];
}
