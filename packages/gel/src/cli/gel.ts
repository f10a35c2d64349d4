import type { HookName } from "@gel-watch/config";
import type { RunResult } from "@gel-watch/engine";
import { exitStatus, OutputScanner } from "@gel-watch/engine";
import type { RunKind } from "@gel-watch/events";
import type { Context } from "../context.ts";
import { findGel } from "./executable.ts";
import { GelStderr } from "./gel-stderr.ts";
import { classify, connectingLine, diagnosticOf, failedHook, reportsError } from "./messages.ts";
import { shownCommand } from "./shown-command.ts";

/** `gel` colours a diagnostic even in a pipe. */
const PLAIN = { NO_COLOR: "1" };

/** One attempt to connect. Waiting for the server is the back-off's job, during which rules can run. */
export const NO_WAIT = ["--wait-until-available=0s", "--connect-timeout=5s"];

export interface GelOutput {
  status: number;
  stdout: string;
  stderr: string;
}

export interface GelAction {
  kind: RunKind;
  name: string;
  /** What follows `gel --skip-hooks`. */
  args: string[];
  cwd?: string;
  env?: Record<string, string>;
}

export interface ActionResult {
  /** Not 0 where `gel` failed but exited 0. Where a hook that it ran failed, that hook's. */
  status: number;
  stderr: string;
  /** The hooks that `gel` ran with success, although it was told to run none. */
  ranByGel: HookName[];
}

/** The `gel` executable. Every call goes through the pool, so none outlives gel-watch. */
export class Gel {
  readonly #path: string;
  readonly #context: Context;

  /** Throws a `UserError` if there is none. */
  constructor(context: Context) {
    this.#path = findGel(context.project.root);
    this.#context = context;
  }

  /** Calls `gel` for an answer. This is no run, and shows nothing but a wait for the server. */
  async ask(args: string[], env?: Record<string, string>): Promise<GelOutput> {
    const { runs, cwd, signal } = this.#context;
    const output = { stdout: "", stderr: "" };
    const exit = await runs.pool.run({
      command: [this.#path, ...args],
      cwd,
      env: { ...PLAIN, ...env },
      signal,
      // A password prompt needs the terminal.
      attach: args.includes("--password") ? { inherit: [] } : undefined,
      onOutput(chunks) {
        for (const { stream, text } of chunks) {
          output[stream] += text;
          const waiting = stream === "stderr" && !args.includes(NO_WAIT[0] ?? "") && connectingLine(text);
          if (waiting) runs.events.notice("info", "database-unreachable", waiting);
        }
      },
    });
    return {
      status: exitStatus(exit),
      stdout: output.stdout,
      stderr: exit.fault?.message ?? Bun.stripANSI(output.stderr),
    };
  }

  /** Has `gel` act, as a run, with its own hooks off as far as it allows. */
  async act({ kind, name, args, cwd, env }: GelAction): Promise<ActionResult> {
    const context = this.#context;
    const { runs, task, cause, paths, signal } = context;
    let result: ActionResult = { status: 1, stderr: "", ranByGel: [] };

    await runs.run(
      { kind, task, name, command: shownCommand(["gel", ...args]), cause, paths, signal },
      async (run): Promise<RunResult> => {
        const { root, settings } = context.project;
        const stderr = new GelStderr(
          () => new OutputScanner({ root, errorPattern: settings.errorPattern, signal: run.signal }),
        );
        const exit = await run.execute({
          command: [this.#path, "--skip-hooks", ...args],
          cwd: cwd ?? context.cwd,
          env: { ...PLAIN, ...env },
          attach: (await context.place("gel", name)).attach,
          async onOutput(chunks) {
            const said = chunks.flatMap(({ stream, text }) => (stream === "stderr" ? [text] : [])).join("");
            await Promise.all([run.print(chunks), stderr.add(said)]);
          },
        });
        const { text } = stderr;
        const hook = failedHook(text);
        const lied = exit.exitCode === 0 && args[1] === "rebase" && reportsError(text);
        const exitCode = lied ? 1 : exit.exitCode;
        const failed =
          kind === "migrate" && exitCode === 1 && !hook && reportsError(text) && classify(text) === "other";
        result = {
          status: run.signal.aborted ? exitStatus(exit) || 1 : (hook?.status ?? exitStatus({ ...exit, exitCode })),
          stderr: text,
          ranByGel: (await stderr.hooksWithoutErrors()).filter((ran) => ran !== hook?.name),
        };
        return { ...exit, exitCode, diagnostic: failed ? diagnosticOf(text, root) : undefined };
      },
    );
    return result;
  }
}
