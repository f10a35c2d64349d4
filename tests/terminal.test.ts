import { expect, test } from "bun:test";
import { gelWatch, launch, manifest, project, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const once = (script, name = "rule") => ({ name, files: ["f"], script, "run-on-start": true });
const onChange = (name, script) => ({ name, files: [name], script });
const withRules = (...rules) => project({ rules, files: Object.fromEntries(rules.map(({ files }) => [files[0], ""])) });
/** What a rule's lines say after their prefix. */
const linesOf = (text, name = "rule") =>
  [...text.matchAll(new RegExp(`${name} +│ ?(.*)`, "g"))].map(([, line]) => line.trimEnd());
const all = ({ screen }) => screen("-S", "-");

const frame = (n) => `printf 'db ${n}\\nweb ${n}\\n'`;
const UP = "printf '\\033[2A'";
const FRAMES = `${frame(0)}; for i in $(seq 30); do ${UP}; printf "db $i\\nweb $i\\n"; done`;

testWith("tmux")("a frame is redrawn in place, below what other rules print meanwhile", async () => {
  const script = `echo start; ${frame(1)}; ${GATE}; ${UP}; ${frame(2)}; while [ ! -e ../done ]; do ${UP}; ${frame(2)}; sleep 0.05; done; ${UP}; ${frame(3)}`;
  const folder = withRules(once(script), onChange("other", "echo between"));
  const tty = await terminal(folder);
  tty.enter("gel-watch");
  await tty.shows("web 1");
  await folder.openGate();
  await tty.shows("web 2");
  folder.write("other");
  await tty.shows(/between[\s\S]*✓.*\n.*db 2\n.*web 2\nrunning rule/);
  folder.write("../done");
  await tty.shows(/rule +✓/);
  expect([linesOf(all(tty)), linesOf(all(tty), "other")]).toEqual([["start", "db 3", "web 3"], ["between"]]);
});

testWith("tmux")("two rules draw at once in a low window, and leave their last frames", async () => {
  const tall = (name) =>
    once(
      `printf '\\033[?25l'; for i in $(seq 25); do [ $i = 1 ] || printf '\\033[6A'; seq -f "$i.%g" 6; sleep 0.02; done`,
      name,
    );
  const tty = await terminal(withRules(tall("left"), tall("right")), { rows: 10 });
  tty.enter("gel-watch");
  await until(() => all(tty).match(/✓/g)?.length === 2);
  const last = [1, 2, 3, 4, 5, 6].map((n) => `25.${n}`);
  expect([linesOf(all(tty), "left"), linesOf(all(tty), "right")]).toEqual([last, last]);
  expect([tty.tmux("display", "-p", "#{cursor_flag}"), all(tty).includes("running")]).toEqual(["1\n", false]);
});

testWith("tmux")("clearing the screen leaves no empty lines, and clears no other rule's output", async () => {
  const clear = `yes '' | head -n 40; printf '\\033[1;1H\\033[0J'`;
  const folder = withRules(
    once("echo mine", "other"),
    onChange("rule", `echo before; ${clear}; echo one; ${GATE}; ${clear}; echo two`),
  );
  const tty = await terminal(folder);
  tty.enter("gel-watch");
  await tty.shows("✓");
  folder.write("rule");
  await tty.shows("│ one");
  await folder.openGate();
  const screen = await tty.shows(/rule +✓/);
  expect([linesOf(screen), linesOf(screen, "other")]).toEqual([["before", "two"], ["mine"]]);
});

testWith("tmux")("the logfile, `wait` and the key e have the last frame, and run.output has them all", async () => {
  const folder = withRules(once(`printf '\\033[?25l'; ${FRAMES}; printf '1%%\\r\\033[31m99%%\\n'; exit 1`));
  const tty = await terminal(folder);
  tty.enter("gel-watch --logfile ../log");
  await tty.shows("failed: rule");
  const last = ["db 30", "web 30", "99%"];
  expect(linesOf(folder.read("../log"))).toEqual(last);
  expect(linesOf((await gelWatch(folder, ["wait"])).stdout)).toEqual(last);
  tty.press("c", "e");
  expect(linesOf(await tty.shows(/again[\s\S]*✗/))).toEqual(last);

  const raw = launch(folder, ["tail", "--json"]);
  await raw.printed("run.finished");
  expect(raw.stdout.match(/\\u001b\[2A/g)).toHaveLength(30);
});

test("in a pipe, a progress bar is its last frame and no escape moves the cursor", async () => {
  const { stdout } = await gelWatch(withRules(once(`printf '\\r1%%\\r2%%\\r100%%\\n\\033[?25l'; ${FRAMES}`)), [
    "run",
    "rule",
  ]);
  expect([linesOf(stdout), /[^\P{Cc}\n]/u.test(stdout)]).toEqual([["100%", "db 30", "web 30"], false]);
});

test("`wait` into a pipe prints a failure as it was seen, without colours, with a watcher or with none", async () => {
  const folder = withRules(once(String.raw`printf '|\r/\r\033[K\033[31mwrong\033[0m\n'; exit 1`));
  const alone = await gelWatch(folder, ["wait"]);
  await (await watching(folder)).finished();
  const asked = await gelWatch(folder, ["wait"]);
  expect([linesOf(alone.stdout), linesOf(asked.stdout)]).toEqual([["wrong"], ["wrong"]]);
});

const NUMBERS = Array.from({ length: 200 }, (_, at) => `${at + 1}`);

for (const [pager, script] of [
  ["git", "seq 200 >new; git init -q; git add -N new; git diff --color=never new"],
  ["less", "seq 200 | less"],
  ["less", "{ seq 100; sleep 0.4; seq 101 200; } | less"],
  ["less", "seq 100 | less; seq 101 200 | less"],
  ["less", "{ head -c 6000 /dev/zero | tr '\\0' x; echo; seq 200; } | less"],
  ["more", "seq 200 | more"],
  ["more", "{ seq 100; seq 60 | tr -dc '\\n'; seq 101 200; } | more"],
]) {
  testWith(
    "tmux",
    "less",
    pager,
  )(`a pager shows it all and ends: ${script}`, async () => {
    const tty = await terminal(withRules(once(`${script}; echo "status $? pager [$PAGER$GIT_PAGER$LESS]"`)), {
      rows: 20,
    });
    tty.enter("gel-watch");
    await tty.shows("✓");
    const lines = linesOf(all(tty)).map((line) => line.replace(/^\+/, ""));
    expect(lines.filter((line) => /^\d+$|END|^:|More/.test(line))).toEqual(NUMBERS);
    expect(lines.at(-1)).toBe("status 0 pager []");
  });
}

testWith("tmux")("no key is pressed for a program that is no pager", async () => {
  const script = "stty -icanon min 0 time 6 <&2; printf 'Delete it all? '; echo \"got [$(head -c 1 <&2)]\"";
  const tty = await terminal(withRules(once(script)));
  tty.enter("gel-watch");
  await tty.shows("Delete it all? got []");
});

testWith("tmux")("a resize reaches a running script and the status line", async () => {
  const name = "a-rule-with-a-long-name-that-fills-the-line";
  const script = "trap 'stty size <&2 >>../sizes' WINCH; stty size <&2 >../sizes; while :; do sleep 0.05; done";
  const folder = withRules(once(script, name));
  const tty = await terminal(folder, { columns: 120, rows: 30 });
  tty.enter("seq 50; gel-watch");
  await until(() => folder.lines("../sizes").length === 1);
  await tty.shows("? for keys");
  tty.tmux("resize-window", "-x", "30", "-y", "20");
  await until(() => folder.lines("../sizes").length === 2);
  expect(folder.lines("../sizes")).toEqual(["30 83", "20 20"]);
  await tty.shows(/^running [^\n]{20}…\s*$(?![\s\S])/m);
  expect([all(tty).match(/running/g).length, all(tty).includes("for keys")]).toEqual([1, false]);
});

testWith("tmux").each([40, 80, 200])(
  "at %d columns the prefix takes at most a third, and the script gets the rest",
  async (columns) => {
    const fill = `printf "%$(stty size <&2 | cut -d' ' -f2)s\\n" end`;
    const names = ["a", "queries/**/*.edgeql, packages/database/src/**/*.edgeql, 日本語/*"];
    const tty = await terminal(withRules(...names.map((name) => once(fill, name))), { columns });
    tty.enter("gel-watch");
    await until(() => all(tty).match(/✓/g)?.length === 2);
    const rows = tty.tmux("capture-pane", "-p").match(/^.*│ +end$/gm);
    expect(rows.map((row) => Bun.stringWidth(row))).toEqual([columns, columns]);
    for (const row of rows) expect(Bun.stringWidth(row.split("│")[0]) + 2).toBeLessThanOrEqual(columns / 3);
    expect(all(tty)).toContain(`▶ ${names[1]}: at start`);
  },
);

testWith("tmux")("binary output and broken escapes change no mode, title or clipboard", async () => {
  const modes = "\x1b[?25l\x1b[?1049h\x1b[?1000h\x1b[?1h\x1b=\x1b[?7l\x1b[4h\x1b[3;9r\x1b(0\x0e";
  const strings = "\x1b]2;pwned\x07\x1b]52;c;cHduZWQ=\x07\x1bkpwned\x1b\\\x1b\x1b\0]2;pwned\x07\x1b]2;unended";
  const noise = Buffer.concat(Array.from({ length: 2000 }, (_, n) => Bun.SHA512.hash(`${n}`)));
  const folder = withRules(onChange("rule", "cat ../bytes; printf '\\nend\\n\\033['"));
  folder.write("../bytes", Buffer.concat([Buffer.from(modes), noise, Buffer.from(modes + strings)]));
  const tty = await terminal(folder);
  tty.tmux("set", "-g", "set-clipboard", "on");
  const flags = "cursor_flag alternate_on mouse_any_flag keypad_cursor_flag keypad_flag wrap_flag insert_flag";
  const format = `${flags} scroll_region_upper scroll_region_lower pane_title`.replace(/\w+/g, "#{$&}");
  const state = () => tty.tmux("display", "-p", format) + tty.tmux("list-buffers");
  tty.enter("gel-watch");
  await tty.shows("idle");
  const before = state();
  folder.write("rule");
  await tty.shows(/│ end\n.*✓[\s\S]*idle/);
  expect(state()).toBe(before);
});

testWith("tmux")("under `run`, a question stays before its answer, and frames are still drawn in place", async () => {
  const inOneWrite = `{ ${FRAMES}; printf 'Name? '; } >../text; cat ../text`;
  const tty = await terminal(withRules(once(`${inOneWrite}; read name; echo "hello $name"`)));
  tty.enter("gel-watch run rule");
  await tty.shows("Name?");
  tty.enter("Ann");
  expect(await tty.shows("✓")).toMatch(/▶.*\n.*│ db 30\n.*│ web 30\n.*│ Name\? Ann\n.*hello Ann\n/);
});

testWith("tmux")("l lists the rules, and runs, restarts and stops the chosen one", async () => {
  const rules = Array.from({ length: 30 }, (_, n) => onChange(`r${n}`, `echo r${n} >>../runs; exec sleep 600`));
  const folder = withRules(...rules);
  const tty = await terminal(folder, { columns: 80, rows: 24 });
  const runs = (count) => until(() => folder.lines("../runs").length === count);
  tty.enter("gel-watch");
  await tty.shows("? for keys");
  tty.press("l", "Up", "Up", "k", "Down");
  await tty.shows(/❯ r29 +· idle[\s\S]*30\/31/);
  tty.press("Enter");
  await runs(1);
  await tty.shows(/❯ r29 +▶ running[\s\S]*r restart/);
  tty.press("r");
  await runs(2);
  tty.press("s");
  await tty.shows(/❯ r29 +■ held/);
  tty.press("e");
  await tty.shows("r29 has not failed");
  tty.press("Escape");
  await until(() => !tty.screen().includes("❯"));
  expect([folder.lines("../runs"), all(tty).match(/■ stopped after/g).length]).toEqual([["r29", "r29"], 2]);
});

test("a reload prints only the rules that have changed", async () => {
  const [same, edited, old, gone] = ["same", "edited", "old", "gone"].map((name) => onChange(name, "true"));
  const folder = withRules(same, edited, old, gone);
  const watcher = launch(folder, []);
  await watcher.printed("watching");
  const rules = [same, { ...edited, script: "false" }, { ...old, name: "new" }, onChange("added", ":")];
  folder.write("gel.toml", manifest({ rules }));
  await watcher.printed("- → true");
  expect(watcher.stdout.split("reloaded the manifest: 5 rules\n")[1].replace(/ +/g, " ")).toBe(
    " edited ~ → false\n new ~ old → true (was old)\n added + → :\n gone - → true\n",
  );
});

test("a tool that is only in node_modules/.bin is named, with a remedy", async () => {
  const folder = withRules(once("local-tool -v"), once("node_modules/.bin/local-tool; no-such-tool", "other"));
  folder.write("node_modules/.bin/local-tool", "#!/bin/sh\n", { mode: 0o755 });
  const watcher = await watching(folder);
  expect((await watcher.finished()).diagnostic.message).toStartWith(
    "local-tool is in node_modules/.bin, which is not on PATH. Write `node_modules/.bin/local-tool`",
  );
  expect(await watcher.finished(1, "other")).toMatchObject({ exitCode: 127, diagnostics: [] });
});
