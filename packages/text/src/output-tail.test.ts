import { expect, test } from "bun:test";
import { OutputTail } from "./output-tail.ts";

function kept(chunks) {
  const tail = new OutputTail({ type: "run.started", terminal: { columns: 60, rows: 20 } });
  for (const text of chunks) tail.add({ type: "run.output", run: 1, text });
  return tail.events().map(({ text }) => text);
}

test("a spinner does not push out the error before it", () => {
  const frames = Array.from({ length: 100 }, () => "\rwaiting |\rwaiting /".repeat(200));
  expect(kept(["error: one\nerror: ", "two\n", ...frames, "\r\x1b[Kgave up\n"]).join("")).toBe(
    "error: one\nerror: two\ngave up\n",
  );
});

test("a flood after a frame loses its start, and no event passes 64 KiB", () => {
  const texts = kept(["1%\r2%\n", ...Array.from({ length: 40 }, () => "語\n".repeat(15_000)), "end\n"]);
  expect([texts[0], texts.at(-1)]).toEqual(["(earlier output is left out)\n", "end\n"]);
  expect(Math.max(...texts.map((text) => Buffer.byteLength(text)))).toBeLessThanOrEqual(65_536);
  expect(texts.join("").length).toBeLessThan(263_000);
});
