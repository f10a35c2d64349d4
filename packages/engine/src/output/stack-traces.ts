/*
 * Finds where a test or a server has failed, from the stack traces of Node.js, Bun, Vitest, Python and pytest. The place is the
 * innermost frame in the project's own files. A task runner may put its own prefix before each line.
 */
import { existsSync } from "node:fs";
import { isAbsolute, relative, resolve } from "node:path";
import type { PrintedError } from "@gel-watch/generators";

type Place = Omit<PrintedError, "message">;

const INSTALLED = /(?:^|[\\/])(?:node_modules|site-packages|dist-packages)[\\/]/;

const JS_ERROR = /(?:^|\s)((?:\w*(?:Error|Exception)(?: \[\w+\])?|error|E[A-Z]{3,}): .*)/;
/** `at f (file:1:2)`, `at file:1:2`, and Vitest's `❯ f file:1:2`. */
const JS_FRAME = /(?:^|\s)(?:at (?:[^(]* \(|async )?|❯ )(.+):(\d+):(\d+)\)?(?: \{)?$/;
/** Above a syntax error, whose frames are all Node's own. */
const JS_SOURCE = /(?:^|\s)((?:file:\/\/)?\/.+\.[cm]?[jt]sx?):(\d+)$/;

const PY_FRAME = /File "(.+)", line (\d+)/;
const PY_CHAINED = /During handling of the above exception|The above exception was the direct cause/;
/** pytest has `file:1: in f` before its `E` lines, or `file:1: ValueError` after them. */
const PYTEST_PLACE = /(?:^|\s)(\S+\.py):(\d+): ?(?:in \S+|\w*)$/;
const PYTEST_ERROR = /^(?:\S+ )?E {3,}(.+)/;

export function findStackErrors(lines: string[], root: string): PrintedError[] {
  const own = ([, written = "", line, column]: string[]): Place | undefined => {
    const url = written.startsWith("file://") && URL.parse(written);
    // Vitest puts the function's name before the path.
    const file = [url ? Bun.fileURLToPath(url) : written, written.replace(/^\S+ /, "")].find((path) =>
      isOwn(path, root),
    );
    return file === undefined ? undefined : { file, line, column };
  };
  return [...inJavaScript(lines, own), ...inPython(lines, own), ...inPytest(lines, own)];
}

type OwnPlace = (match: string[]) => Place | undefined;

function* inJavaScript(lines: string[], own: OwnPlace): Generator<PrintedError> {
  let message: string | undefined;
  let source: Place | undefined;
  for (const line of lines) {
    const [frame, header] = [JS_FRAME.exec(line), JS_SOURCE.exec(line)];
    if (header && !frame) source = own(header);
    const error = frame ? undefined : JS_ERROR.exec(line)?.[1];
    message = error ?? message;
    const place = frame ? own(frame) : error?.startsWith("SyntaxError") && source;
    if (error) source = undefined;
    if (!place || message === undefined) continue;
    yield { message, ...place };
    message = undefined;
  }
}

function inPython(lines: string[], own: OwnPlace): PrintedError[] {
  const errors: PrintedError[] = [];
  let open: { place: Place; indent: number } | undefined;
  for (const line of lines) {
    const frame = PY_FRAME.exec(line);
    const place = frame && own(frame);
    // The exception's line is the first that is indented less than the frames.
    if (place) open = { place, indent: frame.index - 2 };
    else if (open && /^\w/.test(line.slice(Math.max(0, open.indent)))) {
      errors.push({ message: line.slice(Math.max(0, open.indent)), ...open.place });
      open = undefined;
    } else if (PY_CHAINED.test(line)) errors.pop();
  }
  return errors;
}

function* inPytest(lines: string[], own: OwnPlace): Generator<PrintedError> {
  let message: string | undefined;
  let place: Place | undefined;
  for (const line of [...lines, "=== end ==="]) {
    // Each failure is a section under a ruled heading.
    if (/(?:_{3} [^_].* _{3}|={3} .* ={3})/.test(line)) {
      if (place && message !== undefined) yield { message, ...place };
      message = place = undefined;
    }
    const frame = PYTEST_PLACE.exec(line);
    place = (frame && own(frame)) ?? place;
    message ??= PYTEST_ERROR.exec(line)?.[1];
  }
}

function isOwn(path: string, root: string): boolean {
  const inside = relative(root, resolve(root, path));
  return !inside.startsWith("..") && !isAbsolute(inside) && !INSTALLED.test(inside) && existsSync(resolve(root, path));
}
