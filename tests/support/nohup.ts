import { expect } from "bun:test";
import { builtCommand } from "./build.ts";
import { afterTest } from "./cleanup.ts";
import { isRunning, watching } from "./command.ts";
import { until } from "./until.ts";

/**
 * Has one shell start `nohup COMMAND` and a second watcher under npm, and kills that shell. Only the second may end.
 * `prefix` goes in front of the shell.
 */
export async function expectToOutliveShell(folder, command, prefix = []) {
  const scripts = { start: "gel-watch --json", other: "gel-watch --json >../other" };
  folder.write("package.json", JSON.stringify({ scripts }));
  await folder.sh(`mkdir ../bin; ln -s '${builtCommand()}' ../bin/gel-watch`);
  const env = { npm_config_loglevel: "silent", npm_config_update_notifier: "false" };
  // The other watcher starts second, so by the time that it has noticed the shell's end, the first would have too.
  const both = `nohup ${command} & cat ../gate >/dev/null; npm run other & wait`;
  const stays = await watching(folder, [], { command: [...prefix, "bash", "-c", both], env });
  afterTest(() => isRunning(stays.ready.pid) && process.kill(stays.ready.pid));
  await folder.openGate();
  await until(() => folder.read("../other").includes("ready"));
  stays.child.kill("SIGKILL");
  await until(() => folder.read("../other").includes("parent-exited"));
  await stays.caughtUp();
  expect(stays.events("stopped")).toEqual([]);
}
