import type { EventOf, TerminalSize } from "@gel-watch/events";
import { Transcript, withoutLast } from "@gel-watch/text";
import { PendingText } from "./pending-text.ts";
import type { Screen } from "./screen.ts";

type Output = EventOf<"run.output">;

export interface ScriptLinesOptions {
  keepsColours(hasTerminal: boolean): boolean;
  prefix(event: Output): string;
  /** `owner` is for `Screen.print`. */
  print(text: string, owner?: object): void;
  /** Where frames are drawn in place, if it turns out to be a terminal. */
  screen: Screen | undefined;
}

/** One stream of one run. */
interface Stream {
  transcript: Transcript;
  held: PendingText;
  latest: Output;
}

interface Run {
  terminal: TerminalSize | undefined;
  streams: Map<Output["stream"], Stream>;
}

/** Makes the output of runs fit to share a screen or a log: each line has its prefix, and no run draws over another. */
export class ScriptLines {
  readonly #options: ScriptLinesOptions;
  readonly #runs = new Map<number, Run>();
  /** The stream that wrote last. No other holds anything that could be printed yet. */
  #latest?: Stream;
  /** The stream whose unfinished line is the last thing printed. */
  #open?: Stream;

  constructor(options: ScriptLinesOptions) {
    this.#options = options;
  }

  setTerminal(run: number, terminal: TerminalSize | undefined): void {
    const known = this.#run(run);
    known.terminal = terminal;
    if (terminal) for (const { transcript } of known.streams.values()) transcript.resize(terminal);
  }

  write(event: Output): void {
    const run = this.#run(event.run);
    const stream = run.streams.getOrInsertComputed(event.stream, () => this.#createStream(run, event));
    if (this.#latest !== stream) this.#latest?.held.giveWay();
    this.#latest = stream;
    stream.latest = event;
    for (const edit of stream.transcript.write(event.text)) stream.held.apply(edit, stream.transcript.rows);
  }

  /** Call before printing a line of any other kind. */
  giveWay(): void {
    this.#latest?.held.giveWay();
    this.#endLine();
  }

  /** Prints all that is held of a run. */
  flush(run: number): void {
    this.#latest?.held.giveWay();
    for (const { held } of this.#runs.get(run)?.streams.values() ?? []) held.flush();
  }

  end(run: number): void {
    for (const { transcript, held } of this.#runs.get(run)?.streams.values() ?? []) {
      for (const edit of transcript.end()) held.apply(edit, transcript.rows);
    }
    this.flush(run);
    this.#runs.delete(run);
  }

  /** For runs whose end will not be heard of. */
  endAll(): void {
    for (const run of this.#runs.keys()) this.end(run);
    this.#endLine();
  }

  #run(run: number): Run {
    return this.#runs.getOrInsertComputed(run, () => ({ terminal: undefined, streams: new Map() }));
  }

  #createStream(run: Run, latest: Output): Stream {
    const { keepsColours, screen } = this.#options;
    const stream: Stream = {
      latest,
      transcript: new Transcript({ size: run.terminal, colour: keepsColours(run.terminal !== undefined) }),
      held: new PendingText({
        holdsLines: () => run.terminal !== undefined && !screen?.canRedraw,
        unfinishedLine: () => (!screen?.canRedraw ? "delayed" : screen.hasStatus ? "held" : "printed"),
        print: (text) => this.#print(stream, text),
        takeBack: (text) => this.#takeBack(stream, text),
        show: (text) => this.#show(stream, text),
      }),
    };
    return stream;
  }

  #print(stream: Stream, text: string): void {
    const continues = this.#open === stream;
    if (!continues) this.#endLine();
    this.#options.print(this.#withPrefixes(stream, text, continues), stream);
    this.#open = text.endsWith("\n") ? undefined : stream;
  }

  /** Where the text cannot be erased, it stays as an old frame, and the new one starts on a line of its own. */
  #takeBack(stream: Stream, text: string): void {
    if (this.#options.screen?.takeBack(this.#withPrefixes(stream, text, false), stream)) this.#open = undefined;
    else if (this.#open === stream) this.#endLine();
  }

  #show(stream: Stream, text: string): void {
    const { screen } = this.#options;
    if (text === "" || !screen?.canRedraw) {
      screen?.setFrame(stream);
      return;
    }
    // The foot cannot be drawn after an unfinished line.
    if (this.#open !== stream) this.#endLine();
    screen.setFrame(stream, () => this.#withPrefixes(stream, text, false).replace(/\n$/, "").split("\n"));
  }

  #withPrefixes({ latest }: Stream, text: string, continues: boolean): string {
    const prefix = this.#options.prefix(latest);
    const lineEnd = text.endsWith("\n") ? "\n" : "";
    const lines = withoutLast(text, lineEnd.length).split("\n");
    return (continues ? "" : prefix) + lines.join(`\n${prefix}`) + lineEnd;
  }

  #endLine(): void {
    if (this.#open) this.#options.print("\n");
    this.#open = undefined;
  }
}
