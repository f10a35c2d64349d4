/** The Windows builds of Bun and Node.js, under Wine. */
import { describe, expect, test } from "bun:test";
import { cpSync, renameSync } from "node:fs";
import { executableFor } from "../support/build.ts";
import { gelWatch, manifest, verdict, watching } from "../support/command.ts";
import { serving } from "../support/feed.ts";
import { terminal } from "../support/tmux.ts";
import { bePatient, until } from "../support/until.ts";
import { installLikeBun, installWithNpm } from "./windows-shims.ts";
import { bunForWine, copyForWine, windowsFolder } from "./wine.ts";

bePatient();

const CMD = { shell: ["cmd.exe", "/c"] };
const HOSTILE = { ".env": "LEAK=1\n", "bunfig.toml": 'preload = ["./missing.ts"]\n' };

/** A project with the standalone executable on PATH. */
async function setUp(rule, { settings = CMD, files } = {}) {
  const folder = await windowsFolder({
    "gel.toml": manifest({ rules: [{ files: ["f"], ...rule }], settings }),
    ...files,
  });
  copyForWine((await executableFor("windows-x64")).executable, folder.path("../bin/gel-watch.exe"));
  return { folder, command: folder.onWindows("gel-watch") };
}

/** The command lines of what runs in the folder's Wine, as Linux sees them. */
async function processes(folder) {
  const inPrefix = `grep -lsz 'WINEPREFIX=${folder.env.WINEPREFIX}' /proc/[0-9]*/environ | cut -d/ -f3 | paste -sd,`;
  return (await folder.sh(`ps -o pid=,args= -p "$(${inPrefix})"`)).split("\n");
}

const running = async (folder, pattern) => (await processes(folder)).filter((line) => pattern.test(line));

// Without Node.js, Bun's shim starts a first Bun with no flags, which runs the project's preloads.
describe.each([
  ["npm", installWithNpm, ["npx"], HOSTILE],
  ["Bun", installLikeBun, ["bun", "x"], { ".env": "LEAK=1\n" }],
])("the shim of %s", (_name, install, start, files) => {
  test("runs a rule on a save and passes the exit status on, and all ends with its parent", async () => {
    const rules = [{ files: ["f"], script: "if defined LEAK echo leaked\ntype f\nexit 7" }];
    const folder = await windowsFolder({
      "package.json": "{}",
      "gel.toml": manifest({ rules, settings: CMD }),
      ...files,
    });
    await install(folder);
    const command = folder.onWindows("cmd", "/c", ...start, "gel-watch-node");
    const watcher = await watching(folder, [], { command });
    folder.write("f", "saved");
    await watcher.finished();
    expect(watcher.output()).toBe("saved");
    expect((await gelWatch(folder, ["run", "rule"], { command })).status).toBe(7);

    // Wine 8 does not tell a process's arguments, so a launcher further up cannot be known for one. The nearest is killed.
    const [parent] = await running(folder, /^ *\d+ \S*(node|bun)(\.exe)? .*gel-watch-node\.js --json/);
    expect(await running(folder, /relayed\.js/)).toHaveLength(1);
    process.kill(Number.parseInt(parent, 10), "SIGKILL");
    await until(async () => (await running(folder, /relayed\.js/)).length === 0);
  });
});

describe("the executable", () => {
  test("a save runs its rule with its quotes, and wait and the dashboard answer", async () => {
    const script = 'echo "two words"\nif defined LEAK echo leaked\ntype f';
    const { folder, command } = await setUp({ script, "error-pattern": "^(?<message>bad)" }, { files: HOSTILE });
    const watcher = await serving(folder, [], { command });
    folder.write("f", "good");
    expect(await watcher.finished()).toMatchObject({ status: "ok" });
    expect(watcher.output()).toBe('"two words"\r\ngood');
    folder.write("f", "bad");
    expect(await verdict(folder, ["wait"], { command })).toMatchObject({ status: 1, states: { rule: "failed" } });
    expect(await watcher.finished(2)).toMatchObject({ diagnostic: { message: "bad" } });
    expect(await (await fetch(watcher.url("/"))).text()).toContain("Timeline");
  });

  test("paths reach a script as text", async () => {
    const { folder, command } = await setUp({ files: ["q/*"], script: "bun ../print.js", "pass-paths": true });
    cpSync(`${await bunForWine()}/bin/bun.exe`, folder.path("../bin/bun.exe"));
    folder.write("../print.js", "for (const path of process.argv.slice(2)) console.log(path);");
    const names = ["%OS%", "a & b", "c^d", "naïve"];
    for (const name of names) folder.write(`q/${name}`);
    const { output } = await gelWatch(folder, ["run", "rule"], { command });
    expect(output.match(/(?<=│ ).*/g)).toEqual(names.map((name) => `./q/${name}`));
  });

  test("a rename that changes only the case leaves one path", async () => {
    const { folder, command } = await setUp({ files: ["**/*.q"], script: "echo" }, { files: { "Sub/a.q": "" } });
    const watcher = await watching(folder, [], { command });
    await verdict(folder, ["wait"], { command });
    renameSync(folder.path("Sub"), folder.path("sub"));
    await verdict(folder, ["wait"], { command });
    const count = watcher.runs().length;
    folder.write("sub/a.q");
    expect((await watcher.started(count + 1)).paths).toEqual(["sub/a.q"]);
  });

  test("without WSL, a run says which setting to use", async () => {
    const { folder, command } = await setUp({}, { settings: {} });
    const output = async () => (await gelWatch(folder, ["run", "rule"], { command })).output;
    expect(await output()).toContain('shell = ["cmd.exe", "/c"]');
    // Windows has a wsl.exe even then, which fails whatever it is asked. So does this program.
    cpSync(`${folder.env.WINEPREFIX}/drive_c/windows/system32/reg.exe`, folder.path("../bin/wsl.exe"));
    expect(await output()).toContain('shell = ["cmd.exe", "/c"]');
  });

  test("a restart and a kill each end all that the script started", async () => {
    const script = "start /b ping -n 300 127.0.0.1\nping -n 300 127.0.0.1";
    const { folder, command } = await setUp({ script, service: true });
    const pings = async () => (await running(folder, /^ *\d+ \S*ping/)).map((line) => Number.parseInt(line, 10));
    await watching(folder, [], { command });
    const first = await until(async () => (await pings()).length === 2 && pings());
    folder.write("f");
    await until(async () => (await pings()).filter((pid) => !first.includes(pid)).length === 2);
    expect(await pings()).toHaveLength(2);
    const [watcher] = await running(folder, /^ *\d+ \S*gel-watch\S* --json/);
    process.kill(Number.parseInt(watcher, 10), "SIGKILL");
    await until(async () => (await pings()).length === 0);
  });

  test("in a console, keys work and Ctrl-C ends it", async () => {
    const { folder } = await setUp({ script: "echo ran>>..\\runs", "run-on-start": true });
    const { enter, press, shows } = await terminal(folder);
    enter("wine gel-watch; echo status $?");
    await shows("✓");
    press("r");
    await until(() => folder.lines("../runs").length === 2);
    press("C-c");
    await shows("status 130");
  });
});
