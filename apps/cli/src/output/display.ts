import { isatty } from "node:tty";
import type { Sink, TerminalSize } from "@gel-watch/events";
import { failuresOnly } from "./failures-only.ts";
import { screen } from "./screen.ts";
import { terminalSize, wantsColour } from "./terminal.ts";
import type { ViewOptions } from "./view.ts";
import { View } from "./view.ts";
import type { Descriptor } from "./writer.ts";
import { printJson, writer } from "./writer.ts";

const NARROWEST_TERMINAL = 20;
/** Dragging a window's edge gives many sizes, and scripts are told of the last. */
const RESIZE_MS = 50;

export interface DisplayFlags {
  json?: boolean;
  quiet?: boolean;
  verbose?: boolean;
}

interface DisplayOptions extends DisplayFlags {
  /** Whether a pipe gets no colours, even from a script that prints them with no terminal. */
  plainInPipe?: boolean;
}

/** How events reach stdout. */
export interface Display {
  sink: Sink;
  /** The terminal that a script should get: ours, less the prefix. `undefined` when stdout is none. */
  terminal(name: string): TerminalSize | undefined;
  /** The listener is called with the size that scripts' terminals should have, when that may have changed. */
  onResize?(listener: (size: TerminalSize) => void): void;
  /** Missing where events are not shown as lines. */
  view?: View;
  /** To be shown with `ready`. They hold the token, so they go here and not into the event stream. */
  showAddresses?(addresses: { feed: string; dashboard: string }): void;
  /** Lines to be shown below the rules at `ready`. */
  readonly banner: string[];
}

type Place = Pick<ViewOptions, "print" | "screen" | "columns">;

const TO_STDERR: Place = { print: (_descriptor, text) => writer.write(2, text) };

const backlog: Sink["backlog"] = (bytes) => writer.backlog(bytes);

/** For where no line has a prefix, and no script a terminal. */
function bareDisplay(write: Sink["write"]): Display {
  return { sink: { write, backlog }, terminal: () => undefined, banner: [] };
}

function createJsonDisplay(): Display {
  let feed: string | undefined;
  const display = bareDisplay((event) => printJson(event.type === "ready" ? { ...event, feed } : event));
  return { ...display, showAddresses: (addresses) => (feed = addresses.feed) };
}

function createView(verbose: boolean, descriptor: Descriptor, place: Place, plainInPipe = false): View {
  const colour = wantsColour(descriptor);
  const colours = { colour, scriptColour: plainInPipe ? colour : !process.env.NO_COLOR };
  return new View({ ...colours, ...place, verbose, dated: false });
}

/** Tells the listener `size` after each resize. Returns a function that does the same, for a change of another cause. */
function followSize(size: () => TerminalSize, listener: (size: TerminalSize) => void): () => void {
  let timer: Timer | undefined;
  const look = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => listener(size()), RESIZE_MS).unref();
  };
  process.stdout.on("resize", look);
  return look;
}

/** For hooks and `gel` in a one-shot command: their output passes as it is, and our own lines go to stderr. */
export function createPlainDisplay({ json, quiet, verbose = false }: DisplayFlags): Display {
  if (json) return createJsonDisplay();
  const view = createView(verbose, 2, TO_STDERR);
  const lines: Sink = quiet ? failuresOnly(view) : view;
  const write: Sink["write"] = (event) => {
    if (event.type === "run.output") writer.write(event.stream === "stdout" ? 1 : 2, event.text);
    else lines.write(event);
  };
  return {
    ...bareDisplay(write),
    view,
    terminal: () => (isatty(1) ? terminalSize() : undefined),
    onResize: (listener) => void (isatty(1) && followSize(terminalSize, listener)),
  };
}

/** For a command that ends with a verdict. Under `--json`, stdout holds that one object and nothing else, and warnings go to stderr. */
export function createVerdictDisplay(flags: DisplayFlags): Display {
  if (!flags.json) return createDisplay({ ...flags, plainInPipe: true });
  const view = createView(false, 2, TO_STDERR);
  return bareDisplay((event) => event.type === "notice" && event.level !== "info" && view.write(event));
}

/** For runs that share the screen: each line has its run's name in front. */
export function createDisplay({ json, quiet, verbose = false, plainInPipe }: DisplayOptions): Display {
  if (json) return createJsonDisplay();
  const onTerminal = isatty(1);
  const place: Place = {
    print: (descriptor, text, owner) => screen.print(descriptor, text, owner),
    ...(onTerminal && { screen, columns: () => terminalSize().columns }),
  };
  const view = createView(verbose, 1, place, plainInPipe);
  const scriptSize = (): TerminalSize => {
    const { columns, rows } = terminalSize();
    return { columns: Math.max(NARROWEST_TERMINAL, columns - view.prefixWidth), rows };
  };
  let lookAtSize: (() => void) | undefined;
  const lines: Sink = quiet ? failuresOnly(view) : view;
  const banner: string[] = [];
  const write: Sink["write"] = (event) => {
    lines.write(event);
    // A longer name widens the prefix.
    if (event.type === "run.started" || event.type === "config.reloaded") lookAtSize?.();
    if (event.type === "ready") for (const line of banner) view.say(line, event);
  };
  return {
    sink: { write, backlog },
    banner,
    showAddresses: ({ dashboard }) => void banner.push(`dashboard: ${dashboard}`),
    view,
    terminal(name) {
      view.expect([name]);
      return onTerminal ? scriptSize() : undefined;
    },
    onResize(listener) {
      if (onTerminal) lookAtSize = followSize(scriptSize, listener);
    },
  };
}
