interface ShellOptions {
  /** The `shell` setting. */
  shell?: string[];
  root: string;
  platform?: NodeJS.Platform;
}

/** The command line that runs a script. `args` become `"$@"`, and are never part of the script's text. */
export function shellCommand(script: string, args: string[], options: ShellOptions): string[] {
  const { shell, root, platform = process.platform } = options;
  // `--exec` hands over each argument as it is; without it, WSL would put them through a shell once more.
  const start = shell ?? [...(platform === "win32" ? ["wsl.exe", "--cd", root, "--exec"] : []), "/bin/sh", "-c"];
  return args.length === 0 ? [...start, script] : [...start, script, shell?.[0] ?? "/bin/sh", ...args];
}

/**
 * Splits arguments into lists that each fit one command line. The limit is the one that `xargs` keeps to: a script
 * often hands `"$@"` to a package runner, which joins it into a single argument, and Linux allows 128 KiB for that.
 */
export function inBatches(args: string[], platform: NodeJS.Platform = process.platform): string[][] {
  const limit = (platform === "win32" ? 24 : 120) * 1024;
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
