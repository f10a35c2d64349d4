#!/usr/bin/env -S bun --no-env-file --config=/dev/null
/**
 * A stand-in for the gel CLI 7.10, written from its source. It has the real one's quirks: `--skip-hooks` only in
 * front, after-hooks that run anyway, silence on success, a failed rebase that exits 0, and its error texts.
 */
import { branchCommand, configureApply, projectInfo, projectInit, query } from "./commands.ts";
import { migrate } from "./migrate.ts";
import { call, Exit, fail, isOn, logCall } from "./world.ts";

function usage(word) {
  console.error(`error: unexpected argument '${word}' found\n\nUsage: gel [OPTIONS] [COMMAND]`);
  throw new Exit(2);
}

async function main() {
  const [first, second] = call.words;
  logCall();
  if (call.args.indexOf("--skip-hooks") > (isOn("old") ? -1 : 0)) usage("--skip-hooks");
  if (!/^(1|0|true|false)$/i.test(process.env.GEL_SKIP_HOOKS ?? "0"))
    fail("Failed to parse environment variable: GEL_SKIP_HOOKS");
  if (call.flags.version) return console.log("Gel CLI 7.10.2+0000000");
  if (first === "migrate" || `${first} ${second}` === "migration apply") return migrate();
  if (first === "query") return query(second);
  if (first === "branch") return branchCommand(second, call.words[2] ?? usage("<NAME>"));
  const command = { "project info": projectInfo, "project init": projectInit, "configure apply": configureApply };
  return (command[`${first} ${second}`] ?? usage(first))();
}

try {
  await main();
  process.exit(0);
} catch (error) {
  if (!(error instanceof Exit)) throw error;
  process.exit(error.status);
}
