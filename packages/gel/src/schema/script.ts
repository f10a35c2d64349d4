import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import type { Token } from "@gel-watch/sdl";
import { Outline, TokenError, tokenize } from "@gel-watch/sdl";
import type { SourceFile } from "./files.ts";
import { diagnosticAt } from "./files.ts";

/** A migration cannot go on, for a reason that lies in the schema, a migration file or the data. */
export class SchemaProblem extends Error {
  readonly diagnostic: Diagnostic;

  constructor(diagnostic: Diagnostic | string) {
    super(typeof diagnostic === "string" ? diagnostic : diagnostic.message);
    this.diagnostic = typeof diagnostic === "string" ? unplaced(diagnostic) : diagnostic;
  }
}

/** Text for the server, and the way back from a place in it to a place in a file. */
export interface ServerScript {
  text: string;
  locate(message: string, byteOffset: number | undefined): Diagnostic;
}

/** A file's tokens. Throws a `SchemaProblem` if it cannot be read, or leaves a string or a bracket open. */
export function tokensOf(file: SourceFile): Token[] {
  if (file.problem) throw new SchemaProblem({ message: file.problem, file: file.path, line: null, column: null });
  try {
    return tokenize(file.text);
  } catch (error) {
    throw error instanceof TokenError ? new SchemaProblem(diagnosticAt(file, error.offset, error.message)) : error;
  }
}

/** `START MIGRATION TO` these files. Each is checked alone first, or a string left open would run on into the next. */
export function startMigrationScript(files: SourceFile[]): ServerScript {
  return joinFiles("START MIGRATION TO {\n", files, "\n;\n", "};");
}

/** The server parses a script whole before it compiles any of it. So this fails at once, and at its start if the syntax is right. */
export function syntaxCheckScript(files: SourceFile[]): ServerScript {
  return joinFiles("select std::no_such_thing;\nSTART MIGRATION TO {\n", files, "\n;\n", "};");
}

/** The plan, the trial and an error's place all ask for the same one. */
const outlines = new WeakMap<SourceFile[], Outline>();

/** Throws a `SchemaProblem`, as `tokensOf` does. */
export function outlineOf(files: SourceFile[]): Outline {
  return outlines.getOrInsertComputed(files, () => {
    files.forEach(tokensOf);
    return new Outline(files.map(({ text }) => text));
  });
}

/** The server counts bytes. */
export function indexOfByte(text: string, byteOffset: number): number {
  return Buffer.from(text).toString("utf8", 0, byteOffset).length;
}

export function fileScript(file: SourceFile): ServerScript {
  return joinFiles("", [file], "", "");
}

function joinFiles(prefix: string, files: SourceFile[], separator: string, suffix: string): ServerScript {
  let text = prefix;
  const parts = files.map((file) => {
    const part = { file, start: text.length, lastTokenEnd: tokensOf(file).at(-1)?.end ?? 0 };
    text += file.text + separator;
    return part;
  });
  text += suffix;
  return {
    text,
    locate(message, byteOffset) {
      const offset = byteOffset === undefined ? -1 : indexOfByte(text, byteOffset);
      const part = parts.findLast(({ start }) => start <= offset);
      if (part) return diagnosticAt(part.file, Math.min(offset - part.start, part.lastTokenEnd), message);
      return { message, file: prefix === "" ? (files[0]?.path ?? null) : null, line: null, column: null };
    },
  };
}
