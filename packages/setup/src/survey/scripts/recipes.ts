import { posix } from "node:path";
import { quoteWord } from "../shell.ts";
import type { Script } from "./find-scripts.ts";

/* Makefiles and justfiles are alike: variables, and a line of `name: prerequisites` above indented commands. */

const DIALECTS = {
  make: {
    variable: /^(?:export )?(\w+) *[:?]{0,2}= *(.*)$/gm,
    reference: /(?<!\$)\$[({](\w+)[)}]/g,
    header: /^(\w[\w./:-]*?)() *::?(?:[ \t]+([^=]*?))?\s*(?:#.*)?$/,
  },
  just: {
    variable: /^(?:export )?([\w-]+) *:= *["'](.*)["']$/gm,
    reference: /\{\{ *([\w-]+) *\}\}/g,
    header: /^@?(\w[\w-]*)((?: +[^:]+)?):(?!=)([^#]*)/,
  },
};

/** The targets of a Makefile, or the recipes of a justfile. Variables with a plain value are filled in. */
export function readRecipes(runner: "make" | "just", file: string, source: string): Script[] {
  const { variable, reference, header } = DIALECTS[runner];
  const text = source.replace(/\s*\\\n\s*/g, " ");
  const values = new Map([["MAKE", "make"]]);
  const fill = (line: string): string => line.replace(reference, (whole, name) => values.get(name) ?? whole);
  for (const [, name = "", value = ""] of text.matchAll(variable)) values.set(name, fill(value.trim()).slice(0, 1000));

  const scripts: Script[] = [];
  let current: Script | undefined;
  for (const line of text.split("\n")) {
    if (/^\s/.test(line)) {
      // Each line has a shell of its own, so a `cd` ends with its line.
      if (current) current.body += `(${fill(line.trim().replace(/^[@+-]+/, ""))}\n)\n`;
      continue;
    }
    if (line === "" || line.startsWith("#")) continue;
    const [, name, parameters = "", prerequisites = ""] = header.exec(line) ?? [];
    if (name === undefined) {
      current = undefined;
      continue;
    }
    const needsArguments = parameters.split(" ").some((parameter) => /^[+$]?\w+$/.test(parameter));
    const first = fill(prerequisites).match(/[\w./:-]+/g) ?? [];
    current = {
      runner,
      name,
      file,
      folder: posix.dirname(file),
      body: first.length > 0 ? `${runner} ${first.join(" ")}\n` : "",
      call: needsArguments ? undefined : `${runner} ${quoteWord(name)}`,
    };
    scripts.push(current);
  }
  return scripts;
}
