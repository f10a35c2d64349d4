/** What `ps` prints with these arguments, or `undefined` if it fails. It is asked only where there is no /proc. */
export function ps(...args: string[]): string | undefined {
  try {
    const { success, stdout } = Bun.spawnSync(["/bin/ps", ...args], { env: { LC_ALL: "C", TZ: "UTC0" }, cwd: "/" });
    return success ? stdout.toString() : undefined;
  } catch {
    return undefined;
  }
}
