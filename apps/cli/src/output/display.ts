import type { Sink } from "@gel-watch/events";
import type { TerminalSize } from "@gel-watch/runner";
import { failuresOnly } from "./failures-only.ts";
import { isTerminal, terminalSize, wantsColour } from "./terminal.ts";
import { View } from "./view.ts";
import { writer } from "./writer.ts";

const NARROWEST_TERMINAL = 20;

export interface DisplayFlags {
  json?: boolean;
  quiet?: boolean;
  verbose?: boolean;
}

/** How events reach stdout. */
export interface Display {
  sink: Sink;
  /** The terminal that a script should get: ours, less the prefix. `undefined` when stdout is none. */
  terminal(): TerminalSize | undefined;
  /** Makes room for these names in the prefix. */
  expect(names: string[]): void;
}

export function createDisplay({ json, quiet, verbose = false }: DisplayFlags): Display {
  const backlog = (): Promise<void> | undefined => writer.backlog();
  if (json) {
    const sink: Sink = { write: (event) => writer.write(1, `${JSON.stringify(event)}\n`), backlog };
    return { sink, terminal: () => undefined, expect() {} };
  }
  const onTerminal = isTerminal(1);
  const view = new View({
    verbose,
    dated: false,
    colour: wantsColour(1),
    scriptColour: !process.env.NO_COLOR,
    redraw: onTerminal,
    print: (descriptor, text) => writer.write(descriptor, text),
  });
  const sink: Sink = { write: (event) => view.write(event), backlog };
  return {
    sink: quiet ? failuresOnly(sink) : sink,
    expect: (names) => view.expect(names),
    terminal() {
      if (!onTerminal) return undefined;
      const { columns, rows } = terminalSize();
      return { columns: Math.max(NARROWEST_TERMINAL, columns - view.prefixWidth), rows };
    },
  };
}
