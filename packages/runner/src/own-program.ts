/**
 * The command for one of our own small programs, `NAME-main.ts`, which lies beside the module at `moduleUrl`. The build
 * puts it beside the bundle. The standalone executable has it inside, and runs it when given `__NAME`.
 */
export function ownProgram(name: "guardian" | "matcher", moduleUrl: string): string[] {
  if (/\/(?:\$bunfs|(?:~|%7E)BUN)\//.test(moduleUrl)) return [process.execPath, `__${name}`];
  const file = new URL(`./${name}-main.${moduleUrl.endsWith(".ts") ? "ts" : "js"}`, moduleUrl);
  const noConfig = process.platform === "win32" ? [] : ["--config=/dev/null"];
  return [process.execPath, "--no-env-file", ...noConfig, Bun.fileURLToPath(file)];
}
