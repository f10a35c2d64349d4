import { expect, test } from "bun:test";
import { EventStream } from "@gel-watch/events";
import { load } from "../../../tests/support/manifest.ts";
import { runOnce } from "./run-once.ts";

test("a bug that is met before a script starts fails that rule, and blocks the next", async () => {
  const rule = (name) => `[[watch]]\nname = "${name}"\nfiles = ["f"]\nscript = "true"\n`;
  const project = await load(`${rule("first")}${rule("next")}after = ["first"]\n`);
  const [events, told] = [new EventStream(), []];
  events.add({ write: (event) => told.push(event) });
  const runs = { events, run: () => Promise.reject(new Error("a bug")) };
  const { report } = await runOnce({ project, rules: project.rules, runs, signal: new AbortController().signal });
  expect(report).toMatchObject({ ok: false, entries: [{ state: "failed" }, { state: "blocked" }] });
  expect(told).toContainEqual(expect.objectContaining({ code: "internal-error", message: "first: Error: a bug" }));
});
