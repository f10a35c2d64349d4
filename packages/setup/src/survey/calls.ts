import type { GeneratorCall } from "@gel-watch/generators";
import { generatorCall } from "@gel-watch/generators";
import type { ShellCommand } from "./shell.ts";

export type Call = GeneratorCall<ShellCommand>;

export function generatorCalls(commands: ShellCommand[]): Call[] {
  return commands.flatMap((command) => generatorCall(command) ?? []);
}

/** Such as "Python queries". Two calls with one name run the same generator. */
export function generatorName({ language, tool }: { language?: string; tool: string }): string {
  return `${language} ${tool}`;
}

export function flagsOf({ command, flagsAt }: Call): string[] {
  return command.words.slice(flagsAt);
}

/** Two calls with one key have the same effect. */
export function callKey(call: Call): string {
  return [generatorName(call), call.command.folder, ...flagsOf(call)].join(" ");
}
