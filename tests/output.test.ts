import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import { builtCommand } from "./support/build.ts";
import { launch, parseEvents, project, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const once = (script, name = "rule") => ({ name, files: ["f"], script, "run-on-start": true });

test("a run shows its cause, its output as it comes, and its status and time", async () => {
  const folder = project({
    rules: [{ name: "queries", files: ["queries/*"], script: `printf 'one\\ntw'; ${GATE}; echo o` }],
  });
  const watcher = launch(folder, []);
  await watcher.printed("watching");
  folder.write("queries/user.edgeql");
  await watcher.printed("│ tw");
  await folder.openGate();
  await watcher.printed("✓");
  expect(watcher.stdout.replace(/\d/g, "0").split("\n").slice(3)).toEqual([
    "00:00:00 queries    ▶ queries/user.edgeql changed",
    "         queries    │ one",
    "         queries    │ two",
    "00:00:00 queries    ✓ 0.00 s",
    "",
  ]);
});

test("-q shows only the runs that fail, and -v shows files and commands", async () => {
  const folder = project({ rules: [once("echo fine", "good"), once("echo broken; exit 4", "bad")] });
  const quiet = launch(folder, ["-q", "--serial"]);
  await quiet.printed("exit status 4");
  await quiet.stop();
  expect(quiet.stdout).toMatch(
    /^\S+ bad +▶ at start\n +bad +│ broken\n\S+ bad +✗ failed with exit status 4 after \S+ s\n$/,
  );

  const verbose = launch(folder, ["watch", "-v"]);
  await verbose.printed("$ echo broken; exit 4");
});

test("split UTF-8 is joined, binary is survived, and no event passes 64 KiB", async () => {
  const script = `printf '\\343\\201'; ${GATE}; printf '\\202'; head -c 300000 /dev/zero | tr '\\0' '\\377'; echo end`;
  const folder = project({ rules: [once(script)] });
  const watcher = await watching(folder);
  await folder.openGate();
  await watcher.finished();
  expect(watcher.output()).toBe(`あ${"\ufffd".repeat(300_000)}end\n`);
  expect(Math.max(...watcher.events("run.output").map(({ text }) => Buffer.byteLength(text)))).toBeLessThanOrEqual(
    65_536,
  );
  const events = parseEvents(watcher.stdout);
  expect(events.map(({ seq }) => seq)).toEqual(events.map((_, at) => at + 1));
});

test("a reader that stalls holds up the noisy script and no other rule, and loses nothing", async () => {
  const rules = [
    once("head -c 30000000 /dev/zero | tr '\\0' x; touch ../noisy-done"),
    { name: "calm", files: ["calm"], script: "echo >>../calm" },
  ];
  const folder = project({ rules });
  const pipeline = `"$0" | { head -n 1 >../ready; ${GATE}; tr -cd x | head -c 29900000 | wc -c; }`;
  const watcher = launch(folder, [], { command: ["sh", "-c", pipeline, builtCommand()] });
  await until(() => folder.read("../ready"));
  for (const count of [1, 2, 3]) {
    folder.write("calm");
    await until(() => folder.read("../calm").length === count);
  }
  expect(statSync(folder.path("../noisy-done"), { throwIfNoEntry: false })).toBeUndefined();
  await folder.openGate();
  await watcher.printed("29900000");
});

testWith("tmux")("in a terminal, scripts have one too, and a prompt fails rather than hangs", async () => {
  const script =
    "test -t 1 && test -t 2 && printf '\\033[32mcoloured\\033[0m\\n'; stty; read a || echo no-stdin; read b </dev/tty";
  const { enter, shows, screen } = await terminal(project({ rules: [once(script)] }));
  enter("gel-watch");
  expect(await shows("✗ failed")).toMatch(/│ no-stdin\n.*\/dev\/tty/);
  expect(screen("-e")).toContain("\x1b[32mcoloured");
});

testWith("tmux")("NO_COLOR leaves no colour on the screen", async () => {
  const { enter, shows, screen } = await terminal(project({ rules: [once("printf '\\033[32mplain\\033[0m\\n'")] }));
  enter("NO_COLOR=1 gel-watch");
  await shows("✓");
  expect(screen("-e")).not.toContain("\x1b[");
});

testWith("tmux")("names and output cannot set the title or clear the screen", async () => {
  const evil = "\x1b]2;pwned\x07\x1b[2J";
  const folder = project({ rules: [{ name: `a${evil}`, files: ["in/*"], script: "cat in/*" }] });
  const { enter, shows, tmux } = await terminal(folder, { columns: 200 });
  enter("gel-watch");
  await shows("watching");
  folder.write(`in/${evil}`, `before${evil}\x1bcafter\n`);
  expect(await shows("✓")).toMatch(/watching[\s\S]*▶ .*in\/\\u001b\]2;pwned[\s\S]*│ before\n.*│ after/);
  expect(tmux("display", "-p", "#{pane_title}")).not.toContain("pwned");
});

test("the logfile is appended to, and rotated at 10 MiB", async () => {
  const folder = project({ rules: [once("echo fresh")], files: { "watch.log": "x".repeat(10 * 1024 * 1024 - 10) } });
  for (const _start of [1, 2]) {
    const watcher = await watching(folder, ["--logfile", "watch.log"]);
    await watcher.finished();
    await watcher.stop();
  }
  expect(statSync(folder.path("watch.log.1")).size).toBe(10 * 1024 * 1024 - 10);
  expect(folder.read("watch.log").match(/│ fresh/g)).toHaveLength(2);
});
