import { join } from "node:path";
import { builtCommand } from "./build.ts";
import { afterTest } from "./cleanup.ts";
import { until } from "./until.ts";

/** A real terminal with a shell in the project's folder, in which `gel-watch` is the built command. */
export async function terminal(folder, { columns = 120, rows = 50 } = {}) {
  await folder.sh(`mkdir -p ../bin; ln -sf '${builtCommand()}' ../bin/gel-watch`);
  const tmux = (...args) => {
    const command = ["tmux", "-u", "-f", "/dev/null", "-S", join(folder.outside, "tmux"), ...args];
    return Bun.spawnSync(command, { cwd: folder.outside, env: folder.env }).stdout.toString();
  };
  tmux(
    "new-session",
    "-d",
    "-c",
    folder.root,
    "-x",
    `${columns}`,
    "-y",
    `${rows}`,
    "env",
    "PS1=ready> ",
    "HISTFILE=",
    "bash",
    "--norc",
  );
  afterTest(() => tmux("kill-server"));
  const screen = (...flags) => tmux("capture-pane", "-p", "-J", ...flags);
  const shows = (wanted) =>
    until(
      () => (typeof wanted === "string" ? screen().includes(wanted) : wanted.test(screen())) && screen(),
      () => `${wanted} on this screen:\n${screen()}`,
    );
  await shows("ready>");
  return {
    tmux,
    screen,
    shows,
    press: (...keys) => tmux("send-keys", ...keys),
    enter: (line) => tmux("send-keys", line, "Enter"),
  };
}
