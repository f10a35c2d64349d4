/* The system's own programs, whatever the user's PATH holds. Each gives its output, or `undefined` if it fails or is missing. */

import { attempt } from "@gel-watch/files";

/** It is asked only where there is no /proc. */
export function ps(...args: string[]): string | undefined {
  return outputOf(["/bin/ps", ...args], "ignore", { LC_ALL: "C", TZ: "UTC0" });
}

export function stty(terminal: number, ...args: string[]): string | undefined {
  return outputOf(["stty", ...args], terminal, { PATH: `/bin:/usr/bin:${process.env.PATH}` });
}

function outputOf(command: string[], stdin: number | "ignore", env: Record<string, string>): string | undefined {
  const result = attempt(() => Bun.spawnSync(command, { stdin, env, cwd: "/" }));
  return result?.success ? result.stdout.toString().trim() : undefined;
}
