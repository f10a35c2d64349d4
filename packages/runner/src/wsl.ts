import { attempt } from "@gel-watch/files";

export const WSL = "wsl.exe";

export const NO_WSL =
  'scripts run through WSL on Windows, and it is not installed or has no distribution. Run `wsl --install`, or put shell = ["cmd.exe", "/c"] under [project.gel-watch] in the manifest.';

let hasWorked = false;

/** Windows has a wsl.exe even without WSL. It then fails as a script might, so after a failure it is given one that cannot. */
export async function wslWorks(): Promise<boolean> {
  const command = [WSL, "--exec", "/bin/sh", "-c", ":"];
  hasWorked ||=
    (await attempt(() => Bun.spawn(command, { stdout: "ignore", stderr: "ignore", windowsHide: true }))?.exited) === 0;
  return hasWorked;
}
