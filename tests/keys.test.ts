import { expect } from "bun:test";
import { dirname } from "node:path";
import { builtCommand } from "./support/build.ts";
import { project } from "./support/command.ts";
import { databaseProject } from "./support/database.ts";
import { GATE } from "./support/folder.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const RULES = [
  { name: "good", files: ["g"], script: "echo good >>../runs" },
  { name: "bad", files: ["b"], script: "echo bad >>../runs; exit 1" },
];
/** The shell puts its own modes back at each prompt, so they are compared inside one command line. */
const COMPARED = "sh -c 'trap : INT; a=$(stty -g); gel-watch; s=$?; [ $a = $(stty -g) ] && echo restored-$s'";

testWith("tmux")(
  "r runs all, f reruns what failed, p keeps changes for later, c clears, ? helps and q quits",
  async () => {
    const folder = project({ rules: RULES });
    const { enter, press, shows } = await terminal(folder);
    const runs = (count) => until(() => folder.lines("../runs").length === count && folder.lines("../runs"));
    enter(COMPARED);
    await shows("idle · ? for keys");
    press("?");
    await shows("f rerun what failed");
    press("r");
    expect((await runs(2)).sort()).toEqual(["bad", "good"]);
    await shows(/^failed: bad/m);
    press("f");
    expect((await runs(3))[2]).toBe("bad");

    press("p");
    await shows("paused, p resumes");
    folder.write("g");
    press("c", "f");
    expect((await runs(4))[3]).toBe("bad");
    await shows("✗");
    expect(await shows("failed: bad · held: good")).not.toMatch(/watching|good +▶/);
    press("p");
    await shows("g changed");
    folder.write("gel.toml", "[");
    await shows(/^manifest error/m);
    press("q");
    expect(await shows("restored-0")).not.toContain("? for keys");
  },
);

testWith("tmux")("the status line counts a run's time, and gives way to output", async () => {
  const folder = project({
    rules: [
      { name: "a name too long for this narrow screen", files: ["f"], script: `${GATE}; echo done` },
      { files: ["g"], script: GATE },
    ],
    files: { f: "", g: "" },
  });
  const { enter, shows, tmux } = await terminal(folder, { columns: 60 });
  enter("gel-watch");
  await shows("idle");
  folder.write("f");
  await shows(/running a name too long for this narrow screen [1-9] s/);
  await folder.openGate();
  await shows(/✓[\s\S]*idle/);
  expect(tmux("capture-pane", "-p")).not.toContain("running");
});

testWith("tmux").each([
  ["Ctrl-C", ({ press }) => press("C-c"), 130],
  ["SIGTERM", (_terminal, folder) => folder.write("kill"), 143],
  ["the root's removal", (_terminal, folder) => folder.sh("rm -r ../project"), 1],
])("the terminal is restored after %s", async (_how, end, status) => {
  const folder = project({ rules: [{ files: ["kill"], script: "kill $PPID" }] });
  const screen = await terminal(folder);
  screen.enter(COMPARED);
  await screen.shows("? for keys");
  await end(screen, folder);
  expect(await screen.shows(/restored-\d/)).toContain(`restored-${status}`);
});

testWith("tmux")("it works in the background, takes the keys after fg, and gives them back at Ctrl-Z", async () => {
  const folder = project({ rules: RULES });
  const { enter, press, shows, screen } = await terminal(folder);
  const worksBehindTheShell = async (count) => {
    enter(`echo shell-$((${count})); touch g`);
    await shows(`shell-${count}`);
    await until(() => folder.lines("../runs").length === count);
    enter(`clear; jobs; echo listed-$((${count}))`);
    expect(await shows(`listed-${count}`)).toContain("Running");
    expect(screen()).not.toContain("? for keys");
  };
  enter("gel-watch &");
  await shows("watching");
  await worksBehindTheShell(1);
  enter("fg");
  await shows("? for keys");
  press("C-z");
  await shows("Stopped");
  enter("bg");
  await worksBehindTheShell(2);
  enter("kill %1; wait %1; echo ended-$?");
  await shows("ended-143");
});

testWith("tmux", "dash")("Ctrl-Z restores the terminal under a shell that does not", async () => {
  const { enter, press, shows } = await terminal(project({ rules: RULES }));
  enter("exec dash -i");
  enter("a=$(stty -g); gel-watch");
  await shows("? for keys");
  press("C-z");
  await shows("Stopped");
  enter("[ $a = $(stty -g) ] && echo same-$((1)); fg");
  await shows(/same-1[\s\S]*\? for keys/);
  press("q");
  await shows("stopped");
});

testWith("tmux")("one `fg` resumes a watcher that Ctrl-Z has stopped on its way to stopping itself", async () => {
  const folder = project({ rules: RULES });
  // Under a launcher, the shell can take the terminal just as the watcher restores it, and the system then sends SIGTTOU.
  folder.write(
    "../late.js",
    `const { spawnSync } = Bun;
    let stopped = false;
    Bun.spawnSync = (command, options) => {
      const result = spawnSync(command, options);
      if (!stopped && command[1].includes(":")) stopped = process.kill(process.pid, "SIGTTOU");
      return result;
    };`,
  );
  const { enter, press, shows } = await terminal(folder);
  // With no status line to clear, the watcher has no write to wait for.
  enter(`bun --preload ../late.js ${dirname(builtCommand())}/start.js --quiet`);
  await shows("bad matches no file");
  press("C-z");
  await shows("Stopped");
  enter("fg; echo ended-$?");
  press("q");
  expect(await shows(/ended-\d/)).toContain("ended-0");
});

testWith("tmux")("none of it appears in a pipe", async () => {
  const folder = project({ rules: RULES });
  const { enter, shows } = await terminal(folder);
  enter("gel-watch --run-on-start | tee ../out");
  await shows("✗");
  expect(await until(() => folder.read("../out").includes("✗") && folder.read("../out"))).not.toMatch(
    /\r|keys|idle|\[K/,
  );
});

testWith("tmux")("in a terminal a loss is held until y, and undo and the one-shot command ask first", async () => {
  const folder = await databaseProject("stand-in", "type User { name: str; email: str }");
  const { enter, press, shows } = await terminal(folder);
  const hasEmail = () => "email" in folder.gel.get("branch.dev.main").types.User.properties;
  enter("gel-watch --migrate");
  await shows(/schema.update.after +✓.*^idle/ms);
  press("y");
  await shows("no migration is held");
  await folder.query("insert User { email := 'e' }");
  folder.save("type User { name: str }");
  expect(await shows("y applies the migration")).toContain("− User.email   1 value would be lost");
  expect(hasEmail()).toBe(true);
  press("y");
  await shows(/dropped 1 value of User.email.*^idle/ms);
  expect(hasEmail()).toBe(false);
  press("q");

  for (const [command, answer, ends, kept] of [
    ["undo", "n", 1, false],
    ["undo", "y", 0, true],
    ["migrate --dev-mode", "", 1, true],
    ["migrate --dev-mode", "y", 0, false],
  ]) {
    await shows(/ready> \s*$/);
    enter(`clear; gel-watch ${command}; echo status-$?`);
    await shows(/\[y\/N\]\s*$/);
    enter(answer);
    await shows(new RegExp(`status-${ends}\\s+ready> \\s*$`));
    expect(hasEmail()).toBe(kept);
  }
});
