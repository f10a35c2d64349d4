// Runs under Node.js, under an old Bun, and under a Bun that was started without our flags.
import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { givenEnvironment } from "../../../packages/runner/given-environment.js";
import { findBun } from "./find-bun.js";

/** @param {string} name */
const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** An old Bun knows only the second of the flags against `.env`. The shell in gel-watch.js passes the same three. */
const BUN_FLAGS = ["--no-env-file", "--env-file=", `--config=${beside("empty.toml")}`];

/** Starts gel-watch in a fitting Bun, which takes this process's place where the runtime can do that. */
export function handOver() {
  const [bun, args, env] = [findBun(), process.argv.slice(2), givenEnvironment()];
  if (process.execve && process.platform !== "win32") {
    process.execve(bun, [bun, ...BUN_FLAGS, beside("start.js"), ...args], env);
  } else {
    relay(spawn(bun, [...BUN_FLAGS, beside("relayed.js"), `${process.pid}`, ...args], { env, stdio: "inherit" }));
  }
}

/**
 * Stays as the child's parent, passes signals on, and ends as the child did.
 * @param {import("node:child_process").ChildProcess} child
 */
function relay(child) {
  for (const signal of ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"]) {
    // On Windows the console tells the child itself, and `kill` would end it with no time to stop its scripts.
    process.on(signal, () => process.platform === "win32" || child.kill(signal));
  }
  child.on("exit", (status, signal) => {
    if (!signal) process.exit(status);
    process.removeAllListeners(signal).kill(process.pid, signal);
    process.exitCode = 1;
  });
}
