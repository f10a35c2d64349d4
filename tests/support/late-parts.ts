import { expect } from "bun:test";
import { gelWatch, manifest } from "./command.ts";
import { withStandIns } from "./gel.ts";

/** Holds an installed command to the parts that it loads only on need: the terminal emulator, and Gel's client. */
export async function expectLateParts(folder, options) {
  folder.write("gel.toml", manifest({ rules: [{ files: ["f"], script: "printf 'ab_d\\033[2Dc\\n'" }] }));
  expect((await gelWatch(folder, ["run", "rule"], options)).output).toContain("│ abcd\n");
  folder.write("dbschema/default.gel", "type Note;");
  const { output } = await gelWatch(withStandIns(folder), ["migrate", "--dev-mode", "--skip-hooks"], options);
  expect(output).toContain("+ Note");
}
