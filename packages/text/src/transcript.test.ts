import { describe, expect, test } from "bun:test";
import { Terminal } from "@xterm/headless";
import * as fc from "fast-check";
import { holds } from "../../../tests/support/property.ts";
import { withoutColours } from "./colours.ts";
import { Transcript } from "./transcript.ts";

const SIZE = { columns: 20, rows: 8 };

/** The text after all the edits, each of which must erase just what is there. */
function seen(chunks, { size = SIZE, colour = true } = {}) {
  const transcript = new Transcript({ size, colour });
  let text = "";
  for (const chunk of [...chunks, undefined]) {
    if (typeof chunk === "object") transcript.resize(chunk);
    for (const edit of typeof chunk === "string" ? transcript.write(chunk) : chunk ? [] : transcript.end()) {
      expect(text).toEndWith(edit.erased);
      text = text.slice(0, text.length - edit.erased.length) + edit.text;
    }
  }
  return text;
}

const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => `${from + at}\n`).join("");
const VITE_CLEAR = `${"\n".repeat(SIZE.rows - 1)}\x1b[1;1H\x1b[0J`;
const TSC_CLEAR = "\x1b[2J\x1b[3J\x1b[H";
const VITEST_ERASE = "\x1b[?2026h\x1b[K\x1b[1A\x1b[K\x1b[1A\x1b[K";

describe.each([
  ["whole", (output) => [output]],
  ["a character at a time", (output) => [...output]],
])("output that comes %s", (_how, split) => {
  test.each([
    ["plain lines", "a\n\nb\tc\nd", "a\n\nb\tc\nd"],
    ["CRLF", "a\r\nb\r\r\n", "a\nb\n"],
    ["empty lines at the end", "a\n\n\n\n\n\n", "a\n\n\n\n\n\n"],
    ["npm's spinner", "⠙\x1b[1G\x1b[0K⠹\x1b[1G\x1b[0K\nadded 2\n⠸\x1b[1G\x1b[0K", "\nadded 2\n"],
    ["Cargo's bar", "Building 0/2   \r\x1b[KCompiling a\nBuilding 1/2   \r\x1b[KFinished\n", "Compiling a\nFinished\n"],
    ["pytest's count", "collecting ... \rcollected 8      \n..F [100%]\n", "collected 8\n..F [100%]\n"],
    ["a shorter frame over a longer", "12345\rab\n", "ab345\n"],
    ["backspaces", "a|\b/\b-\bb\n", "ab\n"],
    ["grep's erasing after a colour", "a\x1b[31m\x1b[Kb\x1b[m\x1b[Kc\n", "abc\n"],
    [
      "Vitest's summary",
      `RUN\nFiles 0\nTests 0\n${VITEST_ERASE}log\nFiles 0\nTests 1\n${VITEST_ERASE}done\n`,
      "RUN\nlog\ndone\n",
    ],
    ["frames on two lines", "db 1\nweb 1\n\x1b[2Adb 2\nweb 2\n\x1b[2Adb 3\nweb 3\n", "db 3\nweb 3\n"],
    ["one line of several", "a 0\nb 0\nc 0\n\x1b[2A\x1b[2Kb 9\r\x1b[2Bend\n", "a 0\nb 9\nc 0\nend\n"],
    ["a frame that wraps", `keep\n${"x".repeat(30)}\n\x1b[2A\x1b[J${"y".repeat(25)}\n`, `keep\n${"y".repeat(25)}\n`],
    ["a saved cursor", "a\n\x1b7one\ntwo\n\x1b8\x1b[Jend\n", "a\nend\n"],
    ["wide characters", "日本語\r中\n", "中本語\n"],
    ["Vite's clearing", `> vite\n${VITE_CLEAR}ready\n${VITE_CLEAR}reload\n`, "> vite\nready\nreload\n"],
    ["tsc's clearing", `${TSC_CLEAR}1 error\n${TSC_CLEAR}2 errors\n${TSC_CLEAR}0 errors\n`, "0 errors\n"],
    ["a reset", "before\x1bcafter\n", "before\nafter\n"],
    ["a page that is longer than the screen", `\x1bc${numbers(1, 30)}\x1bcnext\n`, `${numbers(1, 30)}next\n`],
    [
      "a pager",
      `\x1b[?1049h\x1b=\r${numbers(1, 7)}:\x1b[K\r\x1b[K${numbers(8, 14)}(END)\r\x1b[K\x1b[?1049l`,
      numbers(1, 14),
    ],
    [
      "a bar below a scrolling region",
      `\x1b[0;7r\x1b7\x1b[8;0f50%\x1b8${numbers(1, 20)}\x1b7\x1b[0;8r\x1b8\x1b[J`,
      numbers(1, 20),
    ],
    ["a bar, a flood and a bar", `1%\r${numbers(10, 99)}a\n\x1b[Ab\n`, `${numbers(10, 99)}b\n`],
    ["going up further than the screen", `${numbers(1, 9)}\x1b[99A\x1b[Jend\n`, "1\n2\nend\n"],
    ["a title, the clipboard and modes", "a\x1b]0;title\x07\x1b]52;c;eA==\x1b\\\x1b[?1000h\x1b(0\x9b\0b\n", "ab\n"],
  ])("%s", (_what, output, expected) => expect(withoutColours(seen(split(output)))).toBe(expected));
});

test.each([
  ["over two lines", ["\x1b[31ma\nb\x1b[0m\nc\n"], "\x1b[31ma\x1b[0m\n\x1b[31mb\x1b[0m\nc\n"],
  ["turned off one by one", ["\x1b[1m\x1b[31ma\x1b[39m\x1b[22m\nb\n"], "\x1b[1m\x1b[31ma\x1b[39m\x1b[22m\nb\n"],
  ["with a 0 that is no reset", ["\x1b[38;5;0ma\nb"], "\x1b[38;5;0ma\x1b[0m\n\x1b[38;5;0mb\x1b[0m"],
  ["of a rare kind", ["\x1b[53ma\nb"], "\x1b[53ma\x1b[0m\nb"],
  [
    "into a frame and out",
    ["\x1b[1;92m1", "\r2\x1b[0;48;2;1;2;3m3\x1b[m\n"],
    "\x1b[1;92m2\x1b[0m\x1b[48;2;1;2;3m3\x1b[0m\n",
  ],
])("a colour stays on its own lines: %s", (_what, chunks, expected) => expect(seen(chunks)).toBe(expected));

test.each([
  ["plain lines", "a\nb", "nothing"],
  ["a bar that returns before it draws", "\r1%", "line"],
  ["a bar that returns after it has drawn", "1%\r", "line"],
  ["a first frame after hiding the cursor", "\x1b[?25la\nb\n", "frame"],
  ["two frames that come at once", "a\nb\n\x1b[2Ac\nd\n", "frame"],
])("it says what is likely to be drawn over: %s", (_what, chunk, expected) => {
  const said = new Transcript({ size: SIZE, colour: true }).write(chunk).map(({ redraws }) => redraws);
  expect(said.find((redraws) => redraws !== "nothing") ?? "nothing").toBe(expected);
});

test("colours can be left out", () => {
  expect(seen(["\x1b[31ma\n1", "\r\x1b[32m2\n"], { colour: false })).toBe("a\n2\n");
});

test("after a resize, lines wrap at the new width", () => {
  const frame = `${"x".repeat(15)}\n`;
  expect(seen([`keep\n${frame}\x1b[A${frame}`, { columns: 10, rows: 8 }, "\x1b[2A\x1b[Jend\n"])).toBe("keep\nend\n");
});

test("a line that never ends, and is drawn over, is still passed on whole", () => {
  const text = seen(["x", ...Array.from({ length: 40 }, () => `${"x".repeat(5000)}\x1b7\x1b8`)]);
  expect(text.replaceAll("\n", "")).toHaveLength(200_001);
});

test("accents that never end do not pile up in one cell", () => {
  const accents = (count) => "\u0301".repeat(count);
  expect(seen(["a\rb", accents(5000), ...accents(100), "c"])).toBe(`b${accents(30)}c`);
});

const MOVES = [
  "\n",
  "\r",
  "\b",
  "\x1b[A",
  "\x1b[3A",
  "\x1b[B",
  "\x1b[K",
  "\x1b[2K",
  "\x1b[J",
  "\x1b[5G",
  "\x1b[L",
  "\x1b[M",
];
const chunksOf = (...pieces) =>
  fc.array(
    fc.array(fc.oneof(...pieces)).map((some) => some.join("")),
    { maxLength: 20 },
  );

test("whatever is drawn, and however it is cut up, the text is that of a terminal which had it all", () => {
  const words = fc.stringMatching(/^[a-z]{1,30}$/);
  const property = fc.asyncProperty(chunksOf(words, fc.constant("\n"), fc.constantFrom(...MOVES)), async (chunks) => {
    const terminal = new Terminal({ cols: SIZE.columns, rows: SIZE.rows, convertEol: true, allowProposedApi: true });
    await new Promise((resolve) => terminal.write(chunks.join(""), resolve));
    const { normal } = terminal.buffer;
    const rows = Array.from({ length: normal.length }, (_, y) => normal.getLine(y).translateToString(true));
    // Where a line wraps, and where it is empty, is not compared.
    expect(seen(chunks).replace(/\s/g, "")).toBe(rows.join("").replace(/\s/g, ""));
  });
  return holds(property, 300);
});

test("nothing but text and colours comes out, whatever goes in", () => {
  const scraps = fc.constantFrom(
    ...MOVES,
    ..."\x1b[]?;0129hlmcP\x07\x9b\x9d\0\x0e",
    "\x1b[",
    "\x1b]52;",
    "\x1b[99999999S",
    "\x1b[2J",
  );
  const property = fc.property(chunksOf(scraps, scraps, fc.string({ unit: "binary" })), (chunks) => {
    expect(withoutColours(seen(chunks))).not.toMatch(/[^\P{Cc}\t\n]/u);
  });
  holds(property, 500);
});
