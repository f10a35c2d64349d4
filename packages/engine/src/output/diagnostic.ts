import { isAbsolute, relative, resolve, sep } from "node:path";
import type { Diagnostic } from "@gel-watch/events";
import { realPath } from "@gel-watch/files";
import type { PrintedError } from "@gel-watch/generators";
import { MOST_DIAGNOSTICS } from "@gel-watch/generators";

const LONGEST_TEXT = 1000;

/** A diagnostic that belongs to no file. */
export function unplaced(message: string): Diagnostic {
  return { message, file: null, line: null, column: null };
}

/** The first hundred errors that differ, with their files relative to the root. */
export function toDiagnostics(errors: PrintedError[], root: string): Diagnostic[] {
  const unique = new Map<string, Diagnostic>();
  for (const { message, file, line, column, hint } of errors) {
    const lineNumber = toNumber(line);
    const diagnostic = {
      message: shorten(message),
      file: file?.trim() ? shorten(fromRoot(file.trim(), root)) : null,
      line: lineNumber,
      column: lineNumber === null ? null : toNumber(column),
      ...(hint?.trim() && { hint: shorten(hint) }),
    };
    unique.set(JSON.stringify(diagnostic), diagnostic);
    if (unique.size === MOST_DIAGNOSTICS) break;
  }
  return [...unique.values()];
}

function shorten(text: string): string {
  const trimmed = text.trim();
  return (trimmed.length > LONGEST_TEXT ? `${trimmed.slice(0, LONGEST_TEXT - 1)}…` : trimmed).toWellFormed();
}

function toNumber(digits: string | undefined): number | null {
  return digits !== undefined && /^\d{1,9}$/.test(digits) ? Number(digits) : null;
}

function fromRoot(file: string, root: string): string {
  const path = relative(root, resolve(root, file));
  const outside = path.startsWith(`..${sep}`) || isAbsolute(path);
  // A tool may reach the project through a symlink, as with /tmp on macOS, while the root is free of them.
  return (outside ? relative(root, realPath(resolve(root, file))) : path).replaceAll(sep, "/") || ".";
}
