import { withCommas } from "@gel-watch/text";
import picomatch from "picomatch/posix";
import { LIMITS } from "../limits.ts";
import type { KeyPath } from "../manifest/findings.ts";
import type { GlobToken } from "./expand.ts";
import { checkExpansions, expand, GLOBSTAR, inert, STAR } from "./expand.ts";
import { GlobError, outsideError } from "./glob-error.ts";

/** What one name in a path must be. Globs are matched a name at a time, so that whole folders can be ruled out. */
type Step = { kind: "name"; name: string } | { kind: "wild"; regex: RegExp } | { kind: "folders" };

/** One alternative of a glob. It matches a file at the end of its steps, what is in a folder there, or both. */
export interface Pattern {
  steps: Step[];
  file: boolean;
  contents: boolean;
}

export interface Glob {
  source: string;
  exclude: boolean;
  patterns: Pattern[];
  /** The way to it in the manifest. */
  writtenAt?: KeyPath;
}

interface Dialect {
  /** Each way to spell the project's root: an absolute glob has to start with one. */
  roots: string[];
  windows?: boolean;
}

/** Compiles one glob, or throws a `GlobError`. */
export function compileGlob(source: string, { roots, windows = false }: Dialect): Glob {
  if (source.length > LIMITS.globCharacters) {
    throw new GlobError(
      `passes the limit of ${withCommas(LIMITS.globCharacters)} characters a glob`,
      "Split it into several globs.",
    );
  }
  const exclude = source.startsWith("!");
  const body = (exclude ? source.slice(1) : source).normalize();
  if (body === "") throw new GlobError("is empty", 'Name some files, such as "queries/*.edgeql", or remove it.');
  // The root is text, whatever brackets it holds, so it comes off before the rest is read.
  const root = roots.map((path) => path.normalize()).find((path) => isUnder(body, path, windows));
  const patterns: Pattern[] = [];
  for (const tokens of expand(root === undefined ? body : `.${body.slice(root.length)}`, windows)) {
    if (tokens.length > 0) checkExpansions(patterns.push(...toPatterns(tokens, windows)));
  }
  return { source, exclude, patterns };
}

/** A glob for exactly this file, whatever characters its path holds. */
export function fileGlob(path: string, exclude = false): Glob {
  const steps = path.split("/").map((name): Step => ({ kind: "name", name: name.normalize() }));
  return { source: path, exclude, patterns: [{ steps, file: true, contents: false }] };
}

/** Text as a glob that matches only that text. */
export function escapeGlob(text: string): string {
  return text.replace(/[*?[\]{}\\]|^!/g, "\\$&").replace(/^~/, "./~");
}

function isUnder(glob: string, root: string, windows: boolean): boolean {
  const plain = (path: string): string => (windows ? path.replaceAll("\\", "/").toLowerCase() : path);
  return `${plain(glob)}/`.startsWith(`${plain(root)}/`);
}

function toPatterns(tokens: GlobToken[], windows: boolean): Pattern[] {
  const parts = splitParts(tokens, windows);
  // Each ** inside a name doubles the patterns, as a pair of braces would.
  checkExpansions(2 ** parts.flatMap((part) => part.slice(1, -1)).filter((token) => token === GLOBSTAR).length);
  const onlyFolder = tokens.at(-1) === "/";
  const last = parts.pop() ?? [GLOBSTAR];
  let heads: Step[][] = [[]];
  for (const part of parts) heads = append(heads, toSteps(part));

  if (last.at(-1) !== GLOBSTAR) {
    const contents = onlyFolder || last.every((token) => typeof token === "string");
    return append(heads, toSteps(last)).map((steps) => ({ steps, file: !onlyFolder, contents }));
  }
  if (last.length === 1) return heads.map((steps) => ({ steps, file: false, contents: true }));
  return append(heads, toSteps(last.with(-1, STAR))).map((steps) => ({ steps, file: !onlyFolder, contents: true }));
}

/** The parts between slashes, with `.` and `..` resolved. */
function splitParts(tokens: GlobToken[], windows: boolean): GlobToken[][] {
  const raw: GlobToken[][] = [[]];
  for (const token of tokens) {
    if (token === "/") raw.push([]);
    else raw.at(-1)?.push(token);
  }
  const head = textOf(raw[0] ?? []);
  if (head === "") throw outsideError("A glob starts at that folder, with no / in front.");
  if (head === "~" || (head?.startsWith("~") && raw.length > 1)) throw outsideError();
  if (windows && /^[a-z]:/i.test(head ?? "")) throw outsideError();

  const parts: GlobToken[][] = [];
  for (const part of raw) {
    const text = textOf(part);
    if (text === "..") {
      const parent = parts.pop();
      if (parent === undefined || parent.includes(GLOBSTAR)) throw outsideError();
    } else if (text !== "" && text !== ".") parts.push(part);
  }
  return parts;
}

function textOf(part: GlobToken[]): string | undefined {
  return part.every((token) => typeof token === "string") ? part.join("") : undefined;
}

function append(heads: Step[][], tails: Step[][]): Step[][] {
  checkExpansions(heads.length * tails.length);
  return heads.flatMap((head) => tails.map((tail) => head.concat(tail)));
}

/** The ways to match one part. `a**b` is `a*b`, or `a*` and `*b` with any folders between them. */
function toSteps(part: GlobToken[]): Step[][] {
  const at = part.indexOf(GLOBSTAR);
  if (at < 0) return [[toStep(part)]];
  if (part.length === 1) return [[{ kind: "folders" }]];
  const rest = toSteps([STAR, ...part.slice(at + 1)]);
  if (at === 0) return append([[{ kind: "folders" }]], rest);
  const first = toStep([...part.slice(0, at), STAR]);
  return [...toSteps(part.with(at, STAR)), ...append([[first, { kind: "folders" }]], rest)];
}

function toStep(part: GlobToken[]): Step {
  const name = textOf(part);
  if (name !== undefined) return { kind: "name", name };
  const spelled = part
    .filter((token, at) => token !== STAR || part[at - 1] !== STAR)
    .map((token) => (typeof token === "string" ? inert(token) : token.wild));
  // The flag `u` makes a `?` match one character, an emoji too. The flag `s` lets a name start with a line end.
  const options = { dot: true, fastpaths: false, literalBrackets: false, flags: "su", debug: true };
  return { kind: "wild", regex: picomatch.makeRe(spelled.join(""), options) };
}
