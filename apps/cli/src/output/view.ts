import type { Diagnostic, EventOf, RuleSummary, RunStatus, WatchEvent } from "@gel-watch/events";
import { summarise } from "@gel-watch/problems";
import { counted, describeDiagnostic, firstLine, howEnded, whyStarted, whyWaiting } from "@gel-watch/text";
import { fromHere } from "./paths.ts";
import { OWN_NAME, Prefix } from "./prefix.ts";
import { ruleChanges } from "./rule-changes.ts";
import type { Screen } from "./screen.ts";
import { ScriptLines } from "./script-lines.ts";
import type { Paint, Style } from "./terminal.ts";
import { painter, visible, visibleLines } from "./terminal.ts";
import type { Descriptor } from "./writer.ts";

const LISTED_RULES = 12;
const LISTED_DIAGNOSTICS = 10;
const MARKS: Partial<Record<RunStatus, [Style, string]>> = {
  ok: ["green", "✓"],
  cancelled: ["dim", "■"],
  held: ["yellow", "⏸"],
};

type Timed = Pick<WatchEvent, "time">;

export interface ViewOptions {
  colour: boolean;
  verbose: boolean;
  /** Whether every line has the date and time, as in a log, or only the first and last of a run have the clock time. */
  dated: boolean;
  /** Whether a script's own colours are kept. */
  scriptColour: boolean;
  /** `owner` is for `Screen.print`. */
  print(descriptor: Descriptor, text: string, owner?: object): void;
  /** Set where `print` goes to a terminal, through this. */
  screen?: Screen;
  columns?(): number;
}

/** Events as lines for people. */
export class View {
  readonly #options: ViewOptions;
  readonly #paint: Paint;
  readonly #prefix: Prefix;
  readonly #scripts: ScriptLines;
  /** By name, what each task that has yet to start last waited for. */
  readonly #waits = new Map<string, string>();
  /** With the project's folder known, an error's file is given from the user's own folder. */
  root?: string;
  #rules: RuleSummary[] = [];

  constructor(options: ViewOptions) {
    const { colour, scriptColour, dated, columns, screen, print } = options;
    this.#options = options;
    this.#paint = painter(colour);
    this.#prefix = new Prefix({ paint: this.#paint, dated, columns });
    this.#scripts = new ScriptLines({
      // A script with no terminal has colours only if it was asked for them. One with a terminal has them for that reason alone.
      keepsColours: (hasTerminal) => scriptColour && (colour || !hasTerminal),
      screen,
      prefix: ({ name, time }) => `${this.#prefix.of(name, time, false)}${this.#paint("dim", "│")} `,
      print: (text, owner) => print(1, text, owner),
    });
  }

  /** Makes room for these names ahead of their first line. */
  expect(names: string[]): void {
    for (const name of names) this.#prefix.expect(name);
  }

  /** The columns that a prefix takes from a script's line. */
  get prefixWidth(): number {
    return this.#prefix.width;
  }

  /** Prints what is held of runs whose end will not be heard of. */
  endRuns(): void {
    this.#scripts.endAll();
  }

  write(event: WatchEvent): void {
    const paint = this.#paint;
    switch (event.type) {
      case "ready":
        this.root = event.root;
        this.endRuns();
        this.#rules = [];
        this.#listRules(event, `watching ${event.root}`);
        break;
      case "config.reloaded":
        this.#listRules(event, `reloaded the manifest: ${counted(event.rules.length, "rule")}`);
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
        if (this.#options.verbose || this.#isNews(event))
          this.#line(1, event, event.name, paint("dim", `… ${visible(whyWaiting(event))}`));
        break;
      case "run.started":
        this.#started(event);
        break;
      case "run.output":
        this.#scripts.write(event);
        break;
      case "run.resized":
        this.#scripts.setTerminal(event.run, event.terminal);
        break;
      case "run.ready":
        this.#scripts.flush(event.run);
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
  say(text: string, at: Timed = { time: new Date().toISOString() }): void {
    this.#line(1, at, OWN_NAME, visible(text));
  }

  /** At the start every rule, and after a reload those that it has changed. */
  #listRules(event: EventOf<"ready" | "config.reloaded">, headline: string): void {
    const { rules } = event;
    this.expect([OWN_NAME, ...rules.map(({ name }) => name)]);
    const isReload = event.type === "config.reloaded";
    const lines = ruleChanges(this.#rules, rules, isReload ? event.renamed : []).map(({ mark, rule, was }) => {
      const lead = isReload ? `${mark} ` : "";
      const oldName = was === undefined ? "" : ` (was ${was})`;
      return { name: rule.name, text: lead + this.#describe(rule) + oldName };
    });
    this.#rules = rules;

    this.say(headline, event);
    const listed = this.#options.verbose ? lines : lines.slice(0, LISTED_RULES);
    for (const { name, text } of listed) this.#detail(event, name, text);
    if (listed.length < lines.length) this.#detail(event, "", `and ${lines.length - listed.length} more`);
  }

  /** A rule with no name of its own goes by its globs. */
  #describe({ name, files, script }: RuleSummary): string {
    const globs = files.join(", ");
    const lead = globs === name ? (this.#prefix.cuts(name) ? globs : "") : this.#wholeName(name) + globs;
    return `${lead} → ${firstLine(script)}`.trimStart();
  }

  /** To go after a prefix that had to cut the name. */
  #wholeName(name: string): string {
    return this.#prefix.cuts(name) ? `${name}: ` : "";
  }

  /** One checkout makes every rule wait for git, then for the migration, then for the rule before it. Each is said once. */
  #isNews({ name, reason }: EventOf<"run.waiting">): boolean {
    if (reason === "busy") return false;
    if (reason === "retry" || reason === "blocked") return true;
    const isNews =
      !this.#waits.has(name) && !this.#waits.values().some((other) => other === reason && reason !== "after");
    this.#waits.set(name, reason);
    return isNews;
  }

  #started(event: EventOf<"run.started">): void {
    const { run, name, paths, pathCount, command, terminal } = event;
    this.#waits.delete(name);
    this.expect([name]);
    this.#scripts.setTerminal(run, terminal);
    this.#line(1, event, name, `${this.#paint("bold", "▶")} ${visible(this.#wholeName(name) + whyStarted(event))}`);
    if (!this.#options.verbose) return;
    for (const path of pathCount > 1 ? paths : []) this.#detail(event, name, `· ${path}`);
    if (pathCount > paths.length) this.#detail(event, name, `· and ${pathCount - paths.length} more`);
    for (const line of command.trim().split("\n")) this.#detail(event, name, `$ ${line}`);
  }

  #finished(event: EventOf<"run.finished">): void {
    const { run, kind, name, status, diagnostic } = event;
    this.#scripts.end(run);
    const [style, mark] = MARKS[status] ?? ["red", "✗"];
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
    return this.root === undefined || this.#options.dated ? diagnostic : fromHere(diagnostic, this.root);
  }

  #tell(event: WatchEvent, level: EventOf<"notice">["level"], message: string): void {
    const lead = level === "info" ? "" : `${this.#paint(level === "error" ? "red" : "yellow", `${level}:`)} `;
    const indent = this.#prefix.of(OWN_NAME, event.time, false);
    this.#line(level === "info" ? 1 : 2, event, OWN_NAME, lead + visibleLines(message, `${indent}  `));
  }

  #detail(event: WatchEvent, name: string, text: string): void {
    this.#line(1, event, name, this.#paint("dim", visible(text)), false);
  }

  #line(descriptor: Descriptor, event: Timed, name: string, text: string, timed = true): void {
    this.#scripts.giveWay();
    this.#options.print(descriptor, `${this.#prefix.of(name, event.time, timed)}${text}\n`);
  }
}
