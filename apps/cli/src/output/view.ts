import { summarise } from "@gel-watch/config";
import type { Diagnostic, EventOf, RuleSummary, WatchEvent } from "@gel-watch/events";
import {
  type Abilities,
  counted,
  describeDiagnostic,
  firstLine,
  howEnded,
  ScriptText,
  whyStarted,
  whyWaiting,
} from "@gel-watch/text";
import { fromHere } from "./paths.ts";
import { type Paint, painter, type Style, visible, visibleLines } from "./terminal.ts";
import type { Descriptor } from "./writer.ts";

const OWN_NAME = "gel-watch";
/** Names are padded to the longest, but one very long name does not push all the others aside. */
const WIDEST_COLUMN = 24;
const LISTED_RULES = 12;
const LISTED_DIAGNOSTICS = 10;
const NAME_STYLES: Style[] = ["cyan", "magenta", "blue", "yellow", "green"];

type Timed = Pick<WatchEvent, "time">;

export interface ViewOptions extends Abilities {
  verbose: boolean;
  /** Whether every line has the date and time, as in a log, or only the first and last of a run have the clock time. */
  dated: boolean;
  /** Whether a script's own colours are kept. */
  scriptColour: boolean;
  print(descriptor: Descriptor, text: string): void;
}

/** Events as lines for people. */
export class View {
  readonly #options: ViewOptions;
  readonly #paint: Paint;
  readonly #texts = new Map<string, ScriptText>();
  readonly #styles = new Map<string, Style>();
  #root?: string;
  #column = 0;
  /** The run and stream whose line is unfinished. */
  #open?: string;

  constructor(options: ViewOptions) {
    this.#options = options;
    this.#paint = painter(options.colour);
  }

  /** Makes room for these names ahead of their first line. */
  expect(names: string[]): void {
    for (const name of names) this.#label(name);
  }

  /** With the project's folder known, an error's file is given from the user's own folder. */
  setRoot(root: string): void {
    this.#root = root;
  }

  /** The columns that a prefix takes from a script's line. */
  prefixWidth(name: string): number {
    return Bun.stringWidth(`12:00:00 ${this.#label(name)}  │ `);
  }

  write(event: WatchEvent): void {
    const paint = this.#paint;
    switch (event.type) {
      case "ready":
        this.setRoot(event.root);
        this.#rules(event, `watching ${event.root}`, event.rules);
        break;
      case "config.reloaded":
        this.#rules(event, `reloaded the manifest: ${counted(event.rules.length, "rule")}`, event.rules);
        break;
      case "config.invalid":
        for (const { file, line, message, remedy } of event.problems) {
          const problem = summarise({ file: file ?? undefined, line: line ?? undefined, message });
          this.#tell(event, "error", `${problem}\n${remedy}`);
        }
        this.#tell(event, "warning", "The manifest was not reloaded, so the rules stay as they were.");
        break;
      case "notice":
        this.#tell(event, event.level, event.message);
        break;
      case "run.waiting":
        if (event.reason === "busy" && !this.#options.verbose) break;
        this.#line(1, event, event.name, paint("dim", `… ${visible(whyWaiting(event))}`));
        break;
      case "run.started":
        this.#started(event);
        break;
      case "run.output":
        this.#output(event);
        break;
      case "run.ready":
        this.#line(1, event, event.name, paint("green", "✓ ready"));
        break;
      case "run.finished":
        this.#finished(event);
        break;
      case "stopped": {
        const why = event.reason === "parent-exited" ? ": the process that started it has ended" : "";
        this.#line(1, event, OWN_NAME, paint("dim", `stopped${why}`));
        break;
      }
    }
  }

  /** A line of our own that is no event. */
  say(at: Timed, text: string): void {
    this.#line(1, at, OWN_NAME, visible(text));
  }

  #rules(event: WatchEvent, headline: string, rules: RuleSummary[]): void {
    this.expect([OWN_NAME, ...rules.map(({ name }) => name)]);
    this.say(event, headline);
    const listed = this.#options.verbose ? rules : rules.slice(0, LISTED_RULES);
    for (const { name, files, script } of listed) {
      const globs = files.length === 0 || files.join(", ") === name ? "" : `${files.join(", ")} `;
      this.#detail(event, name, `${globs}→ ${firstLine(script)}`);
    }
    if (listed.length < rules.length) this.#detail(event, "", `and ${rules.length - listed.length} more`);
  }

  #started(event: EventOf<"run.started">): void {
    const { name, paths, pathCount, command } = event;
    this.#line(1, event, name, `${this.#paint("bold", "▶")} ${visible(whyStarted(event))}`);
    if (!this.#options.verbose) return;
    for (const path of pathCount > 1 ? paths : []) this.#detail(event, name, `· ${path}`);
    if (pathCount > paths.length) this.#detail(event, name, `· and ${pathCount - paths.length} more`);
    for (const line of command.trim().split("\n")) this.#detail(event, name, `$ ${line}`);
  }

  #output(event: EventOf<"run.output">): void {
    const { scriptColour, redraw, print } = this.#options;
    const key = `${event.run} ${event.stream}`;
    const text = this.#texts.get(key) ?? new ScriptText({ colour: scriptColour, redraw });
    this.#texts.set(key, text);
    const prefix = `${this.#time(event, false)} ${this.#label(event.name)}  ${this.#paint("dim", "│")} `;
    const lines = text.format(event.text, prefix, this.#open === key);
    if (lines === "") return;
    if (this.#open !== key) this.#endLine();
    print(1, lines);
    this.#open = lines.endsWith("\n") ? undefined : key;
  }

  #finished(event: EventOf<"run.finished">): void {
    const { run, kind, name, status, diagnostic } = event;
    this.#texts.delete(`${run} stdout`);
    this.#texts.delete(`${run} stderr`);
    const [style, mark]: [Style, string] =
      status === "ok" ? ["green", "✓"] : status === "cancelled" ? ["dim", "■"] : ["red", "✗"];
    // A migration stops at its first error, which says more than gel's exit status would.
    const inHeadline = kind === "migrate" && diagnostic !== undefined;
    const words = inHeadline ? describeDiagnostic(this.#fromHere(diagnostic)) : howEnded(event);
    this.#line(1, event, name, this.#paint(style, `${mark} ${visible(words)}`));
    // `tail` may be reading a watcher of the first release, whose events have no list.
    this.#diagnostics(event, (event.diagnostics ?? []).slice(inHeadline ? 1 : 0));
  }

  /** Editors look for `file:line:column` at the start of a line, so outside the logfile these lines have no prefix. */
  #diagnostics(event: EventOf<"run.finished">, diagnostics: Diagnostic[]): void {
    const { verbose, dated, print } = this.#options;
    const listed = verbose ? diagnostics : diagnostics.slice(0, LISTED_DIAGNOSTICS);
    for (const diagnostic of listed) {
      const text = visible(describeDiagnostic(this.#fromHere(diagnostic)));
      if (dated || diagnostic.file === null) this.#line(1, event, event.name, `  ${text}`, false);
      else print(1, `${text}\n`);
    }
    const more = diagnostics.length - listed.length;
    if (more > 0) this.#detail(event, event.name, `  and ${more} more, which --verbose lists`);
  }

  #fromHere(diagnostic: Diagnostic): Diagnostic {
    return this.#root === undefined || this.#options.dated ? diagnostic : fromHere(diagnostic, this.#root);
  }

  #tell(event: WatchEvent, level: EventOf<"notice">["level"], message: string): void {
    const lead = level === "info" ? "" : `${this.#paint(level === "error" ? "red" : "yellow", `${level}:`)} `;
    const indent = `${this.#time(event, false)} ${this.#label(OWN_NAME)}  `;
    this.#line(level === "info" ? 1 : 2, event, OWN_NAME, lead + visibleLines(message, `${indent}  `));
  }

  #detail(event: WatchEvent, name: string, text: string): void {
    this.#line(1, event, name, this.#paint("dim", visible(text)), false);
  }

  #line(descriptor: Descriptor, event: Timed, name: string, text: string, timed = true): void {
    this.#endLine();
    this.#options.print(descriptor, `${this.#time(event, timed)} ${this.#label(name)}  ${text}\n`);
  }

  #endLine(): void {
    if (this.#open !== undefined) this.#options.print(1, "\n");
    this.#open = undefined;
  }

  #time({ time }: Timed, shown: boolean): string {
    if (this.#options.dated) return time;
    if (!shown) return " ".repeat(8);
    const date = new Date(time);
    const parts = [date.getHours(), date.getMinutes(), date.getSeconds()];
    return this.#paint("dim", parts.map((part) => String(part).padStart(2, "0")).join(":"));
  }

  #label(name: string): string {
    const text = visible(name);
    const width = Bun.stringWidth(text);
    if (width <= WIDEST_COLUMN) this.#column = Math.max(this.#column, width);
    const style = this.#styles.get(name) ?? NAME_STYLES[this.#styles.size % NAME_STYLES.length] ?? "cyan";
    if (name !== OWN_NAME) this.#styles.set(name, style);
    return this.#paint(name === OWN_NAME ? "bold" : style, text) + " ".repeat(Math.max(0, this.#column - width));
  }
}
