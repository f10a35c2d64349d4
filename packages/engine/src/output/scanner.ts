import { compilePattern } from "@gel-watch/config";
import type { PrintedError } from "@gel-watch/generators";
import { GeneratorErrors, MOST_DIAGNOSTICS, startsGeneratorError } from "@gel-watch/generators";
import type { Chunk } from "@gel-watch/runner";
import { findCompilerErrors, readCompilerError } from "./compiler-errors.ts";
import { KeptOutput } from "./kept-output.ts";
import { LineReader } from "./lines.ts";
import type { Match } from "./matcher.ts";
import { matchLines } from "./matcher.ts";

type PatternKey = "error-pattern" | "ready-pattern";

const PATTERN_FAILURES = {
  "too-slow": (key: PatternKey) =>
    `${key} took too long on a line of the output. Remove any repeat inside a repeat, such as (a+)+, or begin it with ^.`,
  crashed: (key: PatternKey) =>
    `${key} could not be checked, because the process that matches it did not start or was killed. Run the rule again.`,
};

interface ScanOptions {
  root: string;
  errorPattern: string | false | undefined;
  /** Set for a service. */
  service?: { readyPattern?: string };
  signal: AbortSignal;
  onReadyLine?(): void;
  /** The output has shown that the run fails, whatever its exit status. This can be called more than once. */
  onError?(): void;
  /** A pattern gave no answer, so nobody can say that the run is good. `onError` follows. */
  onPatternFailed?(message: string): void;
}

interface StreamState {
  reader: LineReader;
  generator: GeneratorErrors;
  kept: KeptOutput;
}

/** Reads the output of one process for errors, and for the line by which a service says that it is ready. */
export class OutputScanner {
  readonly #options: ScanOptions;
  readonly #streams: Record<Chunk["stream"], StreamState>;
  /** A pattern is taken out when it has nothing more to tell. */
  readonly #patterns: Partial<Record<PatternKey, RegExp>> = {};
  readonly #matched: PrintedError[] = [];
  /** Output is matched in the order in which it came, so that an error is known before a later "ready". */
  #matching?: Promise<void>;
  #ended = false;
  #failed = false;

  constructor(options: ScanOptions) {
    const { errorPattern, service } = options;
    const stream = (): StreamState => ({
      reader: new LineReader(),
      generator: new GeneratorErrors(),
      kept: new KeptOutput(service !== undefined),
    });
    this.#options = options;
    this.#streams = { stdout: stream(), stderr: stream() };
    if (errorPattern) this.#patterns["error-pattern"] = compilePattern(errorPattern);
    if (service?.readyPattern) this.#patterns["ready-pattern"] = compilePattern(service.readyPattern);
  }

  /** Returns a promise while the matching is behind. What a background child prints after `end` is not read. */
  read(chunks: Chunk[]): Promise<void> | undefined {
    if (this.#ended) return undefined;
    let lines = "";
    for (const { stream, text } of chunks) {
      const state = this.#streams[stream];
      lines += this.#readBuiltIn(state, state.reader.add(text));
    }
    // A server may print "Listening on 3000" with no line end, and then nothing more.
    const unfinished = this.#patterns["ready-pattern"] ? this.#states.map(({ reader }) => reader.unfinished) : [];
    this.#match(lines, lines + unfinished.filter(Boolean).join("\n"));
    return this.#matching;
  }

  /** The service is ready, by its port or its pattern. */
  stopSeekingReady(): void {
    this.#patterns["ready-pattern"] = undefined;
  }

  /** Resolves when all the output has been read, with whether it has shown that the run fails. */
  async end(): Promise<boolean> {
    this.#ended = true;
    this.stopSeekingReady();
    for (const state of this.#states) {
      const last = state.reader.unfinished;
      if (last !== "") this.#match(this.#readBuiltIn(state, `${last}\n`), "");
    }
    await this.#matching;
    return this.#failed;
  }

  /** For a run that has failed. The errors that would fail it by themselves come first. */
  errors(): PrintedError[] {
    return [
      ...this.#states.flatMap(({ generator }) => generator.found),
      ...this.#matched,
      ...this.#states.flatMap(({ kept }) => findCompilerErrors(kept.text(), this.#options.root)),
    ].filter((error) => !this.#duplicatesUserMatch(error));
  }

  /** Enough of the end of each stream to hold the shell's "not found". */
  get lastWords(): string {
    return this.#states.map(({ kept }) => kept.text().slice(-1024)).join("");
  }

  get #states(): StreamState[] {
    return Object.values(this.#streams);
  }

  /** The user's pattern and a built-in one can both read a line. The user's words are then the ones to keep. */
  #duplicatesUserMatch(error: PrintedError): boolean {
    if (error.file === undefined || this.#matched.includes(error)) return false;
    return this.#matched.some(
      ({ file, line, column = error.column, message }) =>
        file === error.file && line === error.line && column === error.column && error.message.includes(message.trim()),
    );
  }

  #readBuiltIn({ generator, kept }: StreamState, lines: string): string {
    if (lines === "" || this.#options.errorPattern === false) return lines;
    kept.add(lines);
    generator.read(lines);
    if (generator.found.length > 0) this.#fail();
    return lines;
  }

  #match(errorLines: string, readyLines: string): void {
    if (!this.#patterns["error-pattern"] && !this.#patterns["ready-pattern"]) return;
    const before = this.#matching;
    this.#matching = (async () => {
      await before;
      const errors = await this.#ask("error-pattern", errorLines, MOST_DIAGNOSTICS);
      if (errors.length > 0) this.#addMatches(errors);
      if ((await this.#ask("ready-pattern", readyLines, 1)).length > 0) this.#options.onReadyLine?.();
    })();
  }

  #addMatches(matches: Match[]): void {
    for (const { line, groups } of matches) {
      // The generators' errors have been read already, with their place.
      if (groups.file === undefined && startsGeneratorError(line)) continue;
      const builtIn = groups.file === undefined ? readCompilerError(line, this.#options.root) : undefined;
      const { file, line: number, column, hint } = groups;
      this.#matched.push(builtIn ?? { message: groups.message?.trim() || line, file, line: number, column, hint });
    }
    if (this.#matched.length >= MOST_DIAGNOSTICS) this.#patterns["error-pattern"] = undefined;
    this.#fail();
  }

  #fail(): void {
    this.#failed = true;
    this.#options.onError?.();
  }

  async #ask(key: PatternKey, lines: string, most: number): Promise<Match[]> {
    const { signal, onPatternFailed } = this.#options;
    const pattern = this.#patterns[key];
    if (!pattern || lines === "" || signal.aborted) return [];
    const answer = await matchLines({ source: pattern.source, flags: pattern.flags, lines, most }, signal);
    if (signal.aborted) return [];
    if ("matches" in answer) return answer.matches;
    this.#patterns[key] = undefined;
    onPatternFailed?.(PATTERN_FAILURES[answer.failure](key));
    this.#fail();
    return [];
  }
}
