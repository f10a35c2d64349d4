import { expect, test } from "bun:test";
import { inBatches, shellCommand } from "./shell.ts";

test("scripts go to /bin/sh, with arguments after its own name", () => {
  expect(shellCommand("make", [], { root: "/app", platform: "linux" })).toEqual(["/bin/sh", "-c", "make"]);
  expect(shellCommand("fmt", ["./a"], { root: "/app", platform: "darwin" })).toEqual([
    "/bin/sh",
    "-c",
    "fmt",
    "/bin/sh",
    "./a",
  ]);
});

test("on Windows they go to /bin/sh through WSL, unless a shell is set", () => {
  const windows = { root: "C:\\my app", platform: "win32" };
  const wsl = ["wsl.exe", "--cd", "C:\\my app", "--exec"];
  expect(shellCommand('fmt "$@"', ["./a b"], windows)).toEqual([
    ...wsl,
    "/bin/sh",
    "-c",
    'fmt "$@"',
    "/bin/sh",
    "./a b",
  ]);
  expect(shellCommand("make", [], { ...windows, shell: ["pwsh", "-c"] })).toEqual(["pwsh", "-c", "make"]);
});

test("batches keep every argument in order, and fit a Windows command line", () => {
  const args = Array.from({ length: 5000 }, (_, n) => `./queries/${n}.edgeql`);
  const batches = inBatches(args, "win32");
  expect(batches.flat()).toEqual(args);
  expect(Math.max(...batches.map((batch) => batch.join('" "').length))).toBeLessThan(8191);
  expect(inBatches([])).toEqual([[]]);
});

test("cmd.exe gets a script as it was written, on one line, and paths as text", () => {
  const options = { root: "C:\\app", platform: "win32", shell: ["C:\\Windows\\System32\\CMD.EXE", "/c"] };
  expect(
    shellCommand('echo "two words"\r\n\r\nREM why\nif exist a del a\nfmt\n', ["./a&b", "./%PATH%"], options).slice(1),
  ).toEqual(["/s", "/c", '"echo "two words"& (if exist a del a)& fmt "./a&b" "./"%"PATH"%"""']);
});
