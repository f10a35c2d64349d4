import { expect, test } from "bun:test";
import { mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { describeDiagnostic } from "@gel-watch/text";
import * as fc from "fast-check";
import { toDiagnostics } from "./diagnostic.ts";
import { OutputScanner } from "./scanner.ts";

async function scan(texts, root = "/project") {
  let fails = false;
  const scanner = new OutputScanner({ root, onError: () => (fails = true) });
  for (const text of texts) scanner.read([{ stream: "stdout", text }]);
  await scanner.end();
  return [fails, ...toDiagnostics(scanner.errors(), root).map(describeDiagnostic)];
}

const JS = `Generating files for following queries:
Error in file './q/it's.edgeql': EdgeQLSyntaxError: Unexpected 'b'
    |
  9 |   select (a
    |          ^^
 10 |   b);
    | ^^^^
Hint: remove it
Error in file './q/c.edgeql': Error: EACCES
   ./q/d.query.ts
`;
const JS_ERRORS = ["q/it's.edgeql:9:10: EdgeQLSyntaxError: Unexpected 'b' (remove it)", "q/c.edgeql: Error: EACCES"];

const SAMPLES = [
  ["@gel/generate", JS, [true, ...JS_ERRORS]],
  [
    "@gel/generate, with CRLF and colours",
    JS.replaceAll("\n", "\r\n").replaceAll("Error", "\x1b[31mError\x1b[0m"),
    [true, ...JS_ERRORS],
  ],
  ...["No generator specified.", 'Invalid generator "querys".', "No value provided for --target option"].map((text) => [
    `@gel/generate's ${text}`,
    `Error: ${text}\nAvailable generators:\n - queries (query files)\n`,
    [true, `Error: ${text}`],
  ]),
  [
    "mix gel.generate",
    "\x1b[31mError while generating module for query from priv/edgeql/a.edgeql!\x1b[0m\nInvalidReferenceError: no 'y'\n  ┌─ query:2:3\n  │\n",
    [true, "priv/edgeql/a.edgeql:2:3: InvalidReferenceError: no 'y'"],
  ],
  [
    "mix gel.generate, with a wrong flag",
    'Unable to parse arguments: ["--x"]',
    [true, 'Unable to parse arguments: ["--x"]'],
  ],
  [
    "gel-py",
    `Processing /project/q/good.edgeql
Processing /project/q/bad.edgeql
Traceback (most recent call last):
  File "/venv/gel/codegen/generator.py", line 247, in _process_file
gel.errors.InvalidReferenceError: no 'y'
  ┌─ query:2:3
  │ 
2 │   y
  │   ^ did you mean 'x'?
`,
    [false, "q/bad.edgeql:2:3: InvalidReferenceError: no 'y' (did you mean 'x'?)"],
  ],
  [
    "edgeql-go",
    "edgeql-go: failed to setup query: error introspecting query \"/project/q/bad.edgeql\": gel.InvalidReferenceError: no 'y'\n/project/q/bad.edgeql:2:3\n\n  y\n  ^ error\n",
    [false, "q/bad.edgeql:2:3: InvalidReferenceError: no 'y'"],
  ],
  [
    "tsc in a pipe",
    "src/(app)/a.ts(1,7): error TS2322: Type 'a'\n  more\n",
    [false, "src/(app)/a.ts:1:7: error TS2322: Type 'a'"],
  ],
  [
    "tsc on a terminal, after npx's spinner",
    "⠙\x1b[1G\x1b[0K\x1b[96msrc/a.ts\x1b[0m:\x1b[93m1\x1b[0m:\x1b[93m7\x1b[0m - \x1b[91merror\x1b[0m\x1b[90m TS2322: \x1b[0mType\n\nFound 1 error in src/a.ts:1\n",
    [false, "src/a.ts:1:7: error TS2322: Type"],
  ],
  ["tsc with no project", "error TS5058: no such path\n", [false, "error TS5058: no such path"]],
  [
    "other compilers",
    "./main.go:3:9: undefined: x\n/project/a.c:1:2: warning: unused\n/usr/include/b.h:5:6: error: y\n./main.go:3:9: undefined: x\n",
    [false, "main.go:3:9: undefined: x", "../usr/include/b.h:5:6: error: y"],
  ],
  [
    "what only looks like an error",
    "12:04:31: started\n2026-01-02T12:04:31 - up\n127.0.0.1:80:80: mapped\nhttp://localhost/a.js:1:2: x\n    at f (a.js:1:2)\nError in file './notes.txt': skipped\n",
    [false],
  ],
];

test.each(SAMPLES)("%s, however the output is cut", async (_tool, text, expected) => {
  expect(await scan([text])).toEqual(expected);
  const property = fc.asyncProperty(fc.array(fc.nat(text.length)), async (cuts) => {
    const ends = [...cuts.toSorted((a, b) => a - b), text.length];
    expect(await scan(ends.map((end, index) => text.slice(ends[index - 1] ?? 0, end)))).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each(SAMPLES)("%s, under a task runner", async (_tool, text, expected) => {
  expect(await scan([text.replace(/^(?=.)/gm, "db:generate: ")])).toEqual(expected);
});

test("a path may hold spaces, follow a prefix, or reach the project through a symlink", async () => {
  const root = realpathSync(mkdtempSync(`${tmpdir()}/errors-`));
  try {
    writeFileSync(`${root}/my file.ts`, "");
    symlinkSync(root, `${root}-link`);
    const output = `web:check: my file.ts(1,2): error TS1: a\n${root}-link/my file.ts:3:4: b\n`;
    expect(await scan([output], root)).toEqual([false, "my file.ts:1:2: error TS1: a", "my file.ts:3:4: b"]);
  } finally {
    for (const path of [root, `${root}-link`]) rmSync(path, { recursive: true, force: true });
  }
});
