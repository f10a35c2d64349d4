/** Finds the errors in the output of a run that has failed. None of these fails a run by itself. */

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { PrintedError } from "@gel-watch/generators";
import { findFatalErrors, MOST_DIAGNOSTICS } from "@gel-watch/generators";
import { findStackErrors } from "./stack-traces.ts";

/** `:2:7: ` is the common form. tsc writes `:2:7 - ` on a terminal, and `(2,7): ` in a pipe. */
const PLACE = /:(\d{1,9}):(\d{1,9})(?::| -) |\((\d{1,9}),(\d{1,9})\): /;
/** A time of day has the same colons as a place, so what stands before them must look like a file's name. */
const FILE_NAME = /\.[A-Za-z]\w{0,15}$|[a-z]file$/;
const NOT_AN_ERROR = /^(?:warning|note|info|hint|help)\b/i;
/** tsc's errors about its options and its project, which have no place. */
const TSC_GENERAL = /(?:^| )(error TS\d+: .*)/;
const LONGEST_LINE = 4096;
const MOST_WORDS_IN_PATH = 8;

export function findCompilerErrors(output: string, root: string): PrintedError[] {
  const errors = new Map<string, PrintedError>();
  const lines = output.split("\n").map((line) => line.slice(0, LONGEST_LINE));
  for (const line of lines) {
    const error = errors.size < MOST_DIAGNOSTICS && readCompilerError(line, root);
    if (error) errors.set(line, error);
  }
  const ofGenerators = findFatalErrors(lines).map((error) => ({
    ...error,
    file: error.file && pathAtEnd(error.file, root),
  }));
  return [...ofGenerators, ...errors.values(), ...findStackErrors(lines, root)];
}

/** Reads `file:line:column: message`, or one of tsc's forms. */
export function readCompilerError(line: string, root: string): PrintedError | undefined {
  const match = PLACE.exec(line);
  if (!match) {
    const message = TSC_GENERAL.exec(line)?.[1];
    return message === undefined ? undefined : { message };
  }
  const before = line.slice(0, match.index);
  const message = line.slice(match.index + match[0].length).trim();
  if (message === "" || NOT_AN_ERROR.test(message) || !FILE_NAME.test(before.slice(-20))) return undefined;
  const file = pathAtEnd(before, root);
  if (file.includes("://")) return undefined;
  return { message, file, line: match[1] ?? match[3], column: match[2] ?? match[4] };
}

/** In "build: src/my file.ts", only the disk can tell a prefix from a part of the path. */
function pathAtEnd(text: string, root: string): string {
  const words = text.split(" ").slice(-MOST_WORDS_IN_PATH);
  for (let first = 0; first < words.length - 1; first++) {
    const path = words.slice(first).join(" ");
    if (existsSync(resolve(root, path))) return path;
  }
  return words.at(-1) ?? "";
}
