import { WSL } from "./wsl.ts";

interface ShellOptions {
  /** The `shell` setting. */
  shell?: string[];
  root: string;
  platform?: NodeJS.Platform;
}

/** The command line that runs a script. `args` become `"$@"`, and are never part of the script's text. */
export function shellCommand(script: string, args: string[], options: ShellOptions): string[] {
  const { shell, root, platform = process.platform } = options;
  if (shell && platform === "win32" && isCmd(shell[0])) return cmdCommand(shell, script, args);
  // `--exec` hands over each argument as it is; without it, WSL would put them through a shell once more.
  const start = shell ?? [...(platform === "win32" ? [WSL, "--cd", root, "--exec"] : []), "/bin/sh", "-c"];
  return args.length === 0 ? [...start, script] : [...start, script, shell?.[0] ?? "/bin/sh", ...args];
}

/** cmd.exe does not split its command line as other programs do, so its arguments must be passed on with no quoting. */
export function isCmd(program = ""): boolean {
  return /(?:^|[\\/])cmd(?:\.exe)?$/i.test(program);
}

/** With `/s`, cmd.exe takes off one pair of quotes and runs the rest as it is. It has no `"$@"`, so `args` go at the end. */
function cmdCommand([program = "", ...flags]: string[], script: string, args: string[]): string[] {
  // Between quotes only `%` is special. With a quote on each side, it names no variable. A name on Windows holds no quote.
  const quoted = args.map((arg) => `"${arg.replaceAll("%", '"%"')}"`);
  return [program, "/s", ...flags, `"${[onOneLine(script), ...quoted].join(" ")}"`];
}

/** cmd.exe would stop at the end of the first line. A comment, an `if` or a `for` would take in all that is joined to it. */
function onOneLine(script: string): string {
  const lines = script.split(/\r?\n/).filter((line) => !/^\s*@?(?:rem(?:\s|$)|::|$)/i.test(line));
  const isOpenEnded = (line: string, at: number): boolean =>
    at < lines.length - 1 && /(?:^|[&|])\s*@?(?:if|for)\s/i.test(line);
  // A space before `&` would become part of what `echo` prints and of what `set` stores.
  return lines.map((line, at) => (isOpenEnded(line, at) ? `(${line})` : line)).join("& ");
}

/**
 * Splits arguments into lists that each fit one command line. The limit is the one that `xargs` keeps to: a script
 * often hands `"$@"` to a package runner, which joins it into a single argument, and Linux allows 128 KiB for that.
 * On Windows, cmd.exe takes 8,191 characters.
 */
export function inBatches(args: string[], platform: NodeJS.Platform = process.platform): string[][] {
  const limit = (platform === "win32" ? 6 : 120) * 1024;
  const batches: string[][] = [[]];
  let bytes = 0;
  for (const arg of args) {
    const size = Buffer.byteLength(arg) + 3;
    if (bytes > 0 && bytes + size > limit) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(arg);
    bytes += size;
  }
  return batches;
}
