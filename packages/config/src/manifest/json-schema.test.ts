import { expect, test } from "bun:test";
import { parse } from "smol-toml";
import { fromJSONSchema } from "zod";
import published from "../../../../gel.schema.json";
import { manifestJsonSchema } from "./json-schema.ts";

test("gel.schema.json is what `bun run generate` writes", () => expect(published).toEqual(manifestJsonSchema()));

test.each([
  [
    true,
    '[instance]\nserver-version = "7"\n[hooks]\nschema.update.after = "a"\n[[watch]]\nfiles = ["a"]\nscript = "b"\ntimeout = "5s"',
  ],
  [true, '[watch]\ndeboucer-delay = 200\n[watch.files]\n"a" = "b"\n[project.gel-watch]\npoll = true'],
  [true, '[[watch]]\nscript = "b"\nafter = ["a"]\nwait-for-migration = false\nerror-pattern = false'],
  [true, '[[watch]]\nscript = "b"\nservice = true\nready-port = 80\nready-pattern = "up"\nstop-timeout = "5s"'],
  [true, '[project.gel-watch]\nskip-unchanged = true\nerror-pattern = "bad"'],
  [false, '[[watch]]\nscript = "b"\nservice = true\nready-port = 65536'],
  [false, "[project.gel-watch]\nerror-pattern = true"],
  [false, '[[watch]]\nfiles = ["a"]'],
  [false, '[[watch]]\nscript = "b"\ntimeout = "soon"'],
  [false, '[hooks]\nschema.updated.after = "a"'],
  [false, "[project.gel-watch]\njobs = 0"],
])("an editor says %j of %j", (valid, text) =>
  expect(fromJSONSchema(published).safeParse(parse(text)).success).toBe(valid),
);
