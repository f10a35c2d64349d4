/**
 * Finds the errors of the generators that exit 0 after them. `@gel/generate queries` prints:
 *
 *     Error in file './queries/a.edgeql': InvalidReferenceError: no such property
 *        |
 *      2 |   y
 *        |   ^
 *     Hint: did you mean 'x'?
 *
 * and `mix gel.generate`:
 *
 *     Error while generating module for query from priv/a.edgeql!
 *     InvalidReferenceError: no such property
 *       ┌─ query:2:3
 *
 * Both also exit 0 after some mistakes in their arguments. A task runner may put its own prefix before each line.
 */

export const MOST_DIAGNOSTICS = 100;

/** An error as a script printed it. The parts are those of `Diagnostic`, but nothing about them has been checked. */
export interface PrintedError {
  message: string;
  file?: string;
  line?: string;
  column?: string;
  hint?: string;
}

const JS_START = "Error in file './";
const MIX_START = "Error while generating module for query from ";
const JS_USAGE =
  /Error: (?:No generator specified\.|Invalid generator ".{0,200}"\.|No value provided for -[\w-]{1,40} option)$/;
const MIX_USAGE = /Error while validating :\w+ argument: |Unable to parse (?:some of provided )?arguments: \[/;
/** gel-py names each query as it begins, and ends in Python's traceback for the one that is wrong. */
const PY_QUERY = /(?:^| )Processing (.+\.edgeql)$/;
const PY_ERROR = /(?:^| )(?:gel|edgedb)\.errors\.(\w+: .*)/;
/** edgeql-go prints the error, and then its place alone on a line. */
const GO_ERROR = /(?:^| )(?:gel|edgedb)\.(\w+Error: .*)/;
const GO_PLACE = /^(.+\.edgeql):(\d{1,9}):(\d{1,9})$/;
/** The place follows the first line closely, but a message can have several lines. */
const LINES_TO_PLACE = 8;

/** An error whose place may still follow. */
interface Open {
  error: PrintedError;
  tool: "js" | "mix";
  prefixLength: number;
  linesRead: number;
}

/** The place in the query, as Gel's Python and Elixir clients draw it. */
function queryPlace(line: string): Pick<PrintedError, "line" | "column"> | undefined {
  const match = /┌─ query:(\d{1,9}):(\d{1,9})?/.exec(line);
  return match ? { line: match[1], column: match[2] } : undefined;
}

/** A line of the drawing of a query that follows an error, or of the words under that. It may have a task runner's prefix. */
function continuesError(line: string): boolean {
  return /(?:^| )(?:[|│┌]|Hint: |Details: )/.test(line);
}

/** The server's hint. The JavaScript client gives it a line of its own, and the others put it after the carets. */
export function queryHint(line: string): Pick<PrintedError, "hint"> | undefined {
  const hint = /(?:^| )(?:Hint: |│ [ ╰─]{0,1000}\^{1,1000} (?!error$))(.+)/.exec(line)?.[1];
  return hint === undefined ? undefined : { hint };
}

/** The errors of the generators that do fail after one, from the output of a run that has failed. */
export function findFatalErrors(lines: string[]): PrintedError[] {
  const errors: PrintedError[] = [];
  let query: string | undefined;
  let open: PrintedError | undefined;
  for (const [at, text] of lines.entries()) {
    query = PY_QUERY.exec(text)?.[1] ?? query;
    if (open && continuesError(text)) {
      Object.assign(open, queryPlace(text), queryHint(text));
      continue;
    }
    const [, file = query, line, column] = GO_PLACE.exec(lines[at + 1] ?? "") ?? [];
    const message = file && (line ? GO_ERROR : PY_ERROR).exec(text)?.[1];
    open = message ? { message, file, line, column } : undefined;
    if (open) errors.push(open);
  }
  return errors;
}

export function startsGeneratorError(line: string): boolean {
  return readStart(line) !== undefined;
}

/** Reads one stream as it comes. All of a script's output passes through here, so most of it must cost next to nothing. */
export class GeneratorErrors {
  readonly found: PrintedError[] = [];
  #open?: Open;

  read(lines: string): void {
    if (!this.#open && !lines.includes("Error") && !lines.includes("Unable to parse ")) return;
    if (!this.#open && !/Error (?:in file|while)|Error: (?:No|Invalid gen)|Unable to parse /.test(lines)) return;
    for (const line of lines.split("\n")) {
      const start = readStart(line);
      if (start) this.#open = this.found.length < MOST_DIAGNOSTICS ? start : undefined;
      if (start && this.#open) this.found.push(start.error);
      else if (this.#open && line !== "" && readPlace(this.#open, line)) this.#open = undefined;
    }
  }
}

function readStart(line: string): Open | undefined {
  const js = line.indexOf(JS_START);
  const fileEnd = js < 0 ? -1 : line.indexOf("': ", js);
  if (fileEnd >= 0) {
    const error = { file: line.slice(js + JS_START.length, fileEnd), message: line.slice(fileEnd + 3) };
    // Another tool may use the same words of a file that it merely skips.
    const isGel = error.file.endsWith(".edgeql") || /^[A-Z]\w{0,80}Error: /.test(error.message);
    return isGel ? { error, tool: "js", prefixLength: js, linesRead: 0 } : undefined;
  }
  const mix = line.indexOf(MIX_START);
  if (mix >= 0 && line.endsWith("!")) {
    const error = { file: line.slice(mix + MIX_START.length, -1), message: line.slice(mix) };
    return { error, tool: "mix", prefixLength: mix, linesRead: 0 };
  }
  const usage = JS_USAGE.exec(line) ?? MIX_USAGE.exec(line);
  if (!usage) return undefined;
  // A mistake in the arguments has no place to wait for.
  return { error: { message: line.slice(usage.index) }, tool: "js", prefixLength: 0, linesRead: LINES_TO_PLACE };
}

/** Adds what this line says to the open error. Returns whether nothing more is to come. */
function readPlace(open: Open, wholeLine: string): boolean {
  const { error, tool, prefixLength } = open;
  const line = wholeLine.slice(prefixLength);
  Object.assign(error, queryHint(line));
  if (error.line !== undefined) {
    const indent = /^ {1,12}\| ( *)\^/.exec(line)?.[1];
    if (indent !== undefined) error.column ??= String(indent.length + 1);
    return !continuesError(line);
  }
  if (++open.linesRead > LINES_TO_PLACE) return true;
  if (tool === "js") error.line = /^ {1,9}(\d{1,9}) \|/.exec(line)?.[1];
  else Object.assign(error, open.linesRead === 1 ? { message: line } : {}, queryPlace(line));
  return false;
}
