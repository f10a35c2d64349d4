import { expect, test } from "bun:test";
import { ScriptText } from "./script-text.ts";

function show(chunks, abilities = { colour: true, redraw: true }) {
  const text = new ScriptText(abilities);
  return chunks
    .reduce((out, chunk) => out + text.format(chunk, "$&> ", out !== "" && !out.endsWith("\n")), "")
    .replaceAll("$&", "");
}

test.each([
  ["lines", ["a\n\nb", "c\n"], "> a\n> \n> bc\n"],
  ["CRLF across chunks", ["a\r", "\nb\n"], "> a\n> b\n"],
  ["a progress bar", ["\r1%", "\r2%\x1b[K", "\x1b[2K\x1b[1Gdone\n"], "> 1%\r> 2%\x1b[K\r> \x1b[K\r> done\n"],
  ["a colour over two lines", ["\x1b[31ma\nb\x1b[0m\nc\n"], "> \x1b[31ma\x1b[0m\n> \x1b[31mb\x1b[0m\n> c\n"],
  ["a title across chunks", ["a\x1b]0;ti", "tle\x1b", "\\b\n"], "> ab\n"],
  ["clearing and moving", ["\x1bc\x1b[2J\x1b[3A\x1b[?1049h\x9b\0a\n"], "> a\n"],
])("%s", (_name, chunks, expected) => expect(show(chunks)).toBe(expected));

test("where nothing can be redrawn, each frame is a line", () => {
  expect(show(["\x1b[1m1%\r2%\x1b[K\r\n"], { colour: false, redraw: false })).toBe("> 1%\n> 2%\n");
});
