import { expect, test } from "bun:test";
import { describeDiagnostic } from "@gel-watch/text";
import { tempFolder } from "../../../../tests/support/folder.ts";
import { toDiagnostics } from "./diagnostic.ts";
import { findStackErrors } from "./stack-traces.ts";

const FILES = [
  "a.test.js",
  "lib.js",
  "my app.mjs",
  "app.py",
  "test_a.py",
  "node_modules/x/x.js",
  ".venv/site-packages/x.py",
];

/** As Vitest 3, Node.js 20, Bun 1.5, Python 3.11 and pytest print them, with fewer lines of source. */
const SAMPLES = [
  [
    "Vitest",
    ` ❯ a.test.js (2 tests | 2 failed) 15ms
 FAIL  a.test.js > adds
AssertionError: expected 2 to be 3 // Object.is equality

 ❯ a.test.js:4:15
      4|   expect(1+1).toBe(3)

 FAIL  a.test.js > throws
TypeError: no good
 ❯ f lib.js:2:9
      2|   throw new TypeError("no good")
 ❯ a.test.js:6:22`,
    ["a.test.js:4:15: AssertionError: expected 2 to be 3 // Object.is equality", "lib.js:2:9: TypeError: no good"],
  ],
  [
    "Node.js",
    `node:fs:573
  return binding.open(

Error: ENOENT: no such file or directory, open '/nope'
    at Object.openSync (node:fs:573:18)
    at read (ROOT/node_modules/x/x.js:1:1)
    at Object.<anonymous> (ROOT/lib.js:2:15)
    at ROOT/a.test.js:1:1 {`,
    ["lib.js:2:15: Error: ENOENT: no such file or directory, open '/nope'"],
  ],
  [
    "Node.js, for a syntax error",
    `file://ROOT/my%20app.mjs:2
let x = ;
        ^

SyntaxError: Unexpected token ';'
    at compileSourceTextModule (node:internal/modules/esm/utils:346:16)`,
    ["my app.mjs:2: SyntaxError: Unexpected token ';'"],
  ],
  ["Bun", "error: no good\n      at <anonymous> (ROOT/lib.js:2:15)", ["lib.js:2:15: error: no good"]],
  [
    "Python",
    `Traceback (most recent call last):
  File "ROOT/app.py", line 3, in <module>
    json.loads("{")
json.decoder.JSONDecodeError: Expecting property name

During handling of the above exception, another exception occurred:

Traceback (most recent call last):
  File "ROOT/app.py", line 5, in <module>
    x.get("a")
  File "ROOT/.venv/site-packages/x.py", line 9, in get
    raise KeyError(name)
KeyError: 'a'`,
    ["app.py:5: KeyError: 'a'"],
  ],
  [
    "Python, for a syntax error",
    `  File "ROOT/app.py", line 1\n    x = (\n        ^\nSyntaxError: '(' was never closed`,
    ["app.py:1: SyntaxError: '(' was never closed"],
  ],
  [
    "pytest",
    `______ test_a ______
>       assert 1 == 2
E       assert 1 == 2

test_a.py:4: AssertionError
______ test_b ______
>       f()

test_a.py:6:\x20
_ _ _ _ _ _ _ _ _ _ _ _\x20
E       ValueError: no good

app.py:2: ValueError
______ ERROR collecting test_a.py ______
/usr/lib/python3.11/importlib/__init__.py:126: in import_module
test_a.py:1: in <module>
    import nope
E   ModuleNotFoundError: No module named 'nope'
====== short test summary info ======
FAILED test_a.py::test_a - assert 1 == 2`,
    [
      "test_a.py:4: assert 1 == 2",
      "app.py:2: ValueError: no good",
      "test_a.py:1: ModuleNotFoundError: No module named 'nope'",
    ],
  ],
  [
    "a trace with no frame in the project",
    "Error: no\n    at f (ROOT/node_modules/x/x.js:1:1)\n    at /etc/passwd:1:1",
    [],
  ],
];

test.each(SAMPLES)("%s, with and without a task runner's prefix", (_tool, output, expected) => {
  const { root } = tempFolder(Object.fromEntries(FILES.map((path) => [path, ""])));
  for (const prefix of ["", "web:dev: "]) {
    const lines = output
      .replaceAll("ROOT", root)
      .split("\n")
      .map((line) => prefix + line);
    expect(toDiagnostics(findStackErrors(lines, root), root).map(describeDiagnostic)).toEqual(expected);
  }
});
