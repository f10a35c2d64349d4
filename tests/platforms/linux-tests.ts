import { expect, test } from "bun:test";
import { gelWatch, isRunning, manifest, verdict, watching } from "../support/command.ts";
import { serving } from "../support/feed.ts";
import { terminal } from "../support/tmux.ts";
import { until } from "../support/until.ts";

/**
 * What gel-watch must do on every kind of Linux. `install` resolves with a project's folder and the command.
 *
 * This machine's shell cannot start an `emulated` program. So there the guardian falls back on ending the script's group.
 */
export function linuxTests(install, { emulated = false } = {}) {
  async function setUp(rule) {
    const { folder, command } = await install();
    folder.write("gel.toml", manifest({ rules: [{ files: ["f"], ...rule }] }));
    folder.write(".env", "LEAK=1\n");
    folder.write("bunfig.toml", 'preload = ["./missing.ts"]\n');
    return { folder, command };
  }

  test("a save runs its rule, wait and the dashboard answer, and a signal sets the exit status", async () => {
    const { folder, command } = await setUp({ script: 'echo "$(cat f) [$LEAK]" >/dev/stderr; grep -q good f' });
    const watcher = await serving(folder, [], { command });
    folder.write("f", "good");
    await watcher.finished();
    expect(watcher.output()).toBe("good []\n");
    folder.write("f", "bad");
    expect(await verdict(folder, ["wait"], { command })).toMatchObject({ status: 1, states: { rule: "failed" } });
    expect(await (await fetch(watcher.url("/"))).text()).toContain("Timeline");
    expect(await watcher.stop("SIGINT")).toBe(130);
    expect((await gelWatch(folder, ["run", "rule"], { command })).status).toBe(1);
  });

  test("after SIGKILL, a script's child is ended too", async () => {
    const script = `${emulated ? "" : "setsid"} sh -c 'echo $$ >../pid; exec sleep 300' & wait`;
    const { folder, command } = await setUp({ script, "run-on-start": true });
    const watcher = await watching(folder, [], { command });
    const pid = Number(await until(() => folder.read("../pid")));
    await watcher.stop("SIGKILL");
    await until(() => !isRunning(pid));
  });

  test("in a terminal, a script has one too, and keys work", async () => {
    const script = "echo >>../runs; test -t 1 && printf 'rux\\bn %s\\n' $(wc -l <../runs)";
    const { folder, command } = await setUp({ script, "run-on-start": true });
    const { enter, press, shows } = await terminal(folder);
    enter(`${command.join(" ")}; echo status $?`);
    await shows("run 1");
    press("r");
    await shows("run 2");
    press("C-c");
    await shows("status 130");
  });
}
