/** Finds the errors in the output of a run that has failed. None of these fails a run by itself. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MOST_DIAGNOSTICS, type PrintedError } from "./diagnostic.ts";
import { continuesError, queryHint, queryPlace } from "./generator-errors.ts";

/** `:2:7: ` is the common form. tsc writes `:2:7 - ` on a terminal, and `(2,7): ` in a pipe. */
const PLACE = /:(\d{1,9}):(\d{1,9})(?::| -) |\((\d{1,9}),(\d{1,9})\): /;
/** A time of day has the same colons as a place, so what stands before them must look like a file's name. */
const FILE_NAME = /\.[A-Za-z]\w{0,15}$|[a-z]file$/;
const NOT_AN_ERROR = /^(?:warning|note|info|hint|help)\b/i;
/** tsc's errors about its options and its project, which have no place. */
const TSC_GENERAL = /(?:^| )(error TS\d+: .*)/;
/** gel-py names each query as it begins, and ends in Python's traceback for the one that is wrong. */
const PY_QUERY = /(?:^| )Processing (.+\.edgeql)$/;
const PY_ERROR = /(?:^| )(?:gel|edgedb)\.errors\.(\w+: .*)/;
/** edgeql-go prints the error, and then its place alone on a line. */
const GO_ERROR = /(?:^| )(?:gel|edgedb)\.(\w+Error: .*)/;
const GO_PLACE = /^(.+\.edgeql):(\d{1,9}):(\d{1,9})$/;
const LONGEST_LINE = 4096;
const MOST_WORDS_IN_PATH = 8;

export function findCompilerErrors(output: string, root: string): PrintedError[] {
  const errors = new Map<string, PrintedError>();
  let query: string | undefined;
  let queryError: PrintedError | undefined;
  const lines = output.split("\n").map((line) => line.slice(0, LONGEST_LINE));
  for (const [at, line] of lines.entries()) {
    query = PY_QUERY.exec(line)?.[1] ?? query;
    if (queryError && continuesError(line)) {
      Object.assign(queryError, queryPlace(line), queryHint(line));
      continue;
    }
    const message = query === undefined ? undefined : PY_ERROR.exec(line)?.[1];
    queryError = message === undefined ? undefined : { message, file: query };
    if (errors.size === MOST_DIAGNOSTICS) break;
    const error = errors.has(line)
      ? undefined
      : (queryError ?? readGoError(line, lines[at + 1] ?? "", root) ?? readCompilerError(line, root));
    if (error) errors.set(line, error);
  }
  return [...errors.values()];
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

function readGoError(first: string, second: string, root: string): PrintedError | undefined {
  const [, file, line, column] = GO_PLACE.exec(second) ?? [];
  const message = file && GO_ERROR.exec(first)?.[1];
  return message ? { message, file: pathAtEnd(file, root), line, column } : undefined;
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
