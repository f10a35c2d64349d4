/**
 * A stand-in for the gel CLI 7.10, written from its source. It has the real one's quirks: `--skip-hooks` only in
 * front, after-hooks that run anyway, silence on success, a failed rebase that exits 0, and its error texts.
 */
import * as commands from "./commands.ts";
import { createMigration, migrate, readMigrations } from "./migrate.ts";
import { GelError } from "./schema.ts";
import { call, Exit, fail, store } from "./world.ts";

const COMMANDS = {
  migrate,
  "migration apply": migrate,
  "migration create": createMigration,
  "migration log": () => readMigrations(),
  query: commands.query,
  dump: commands.dump,
  restore: commands.restore,
  info: () => console.log(`${process.env.HOME}/gel-config`),
  "project info": commands.projectInfo,
  "project init": commands.projectInit,
  "configure apply": commands.configureApply,
  "instance credentials": commands.instanceCredentials,
  "instance backup": commands.instanceBackup,
};

function usage(word) {
  console.error(`error: unexpected argument '${word}' found\n\nUsage: gel [OPTIONS] [COMMAND]`);
  throw new Exit(2);
}

async function main() {
  const [first, second] = call.words;
  store.log("calls", call.args);
  if (call.args.indexOf("--skip-hooks") > (store.has("old") ? -1 : 0)) usage("--skip-hooks");
  if (!/^(1|0|true|false)$/i.test(process.env.GEL_SKIP_HOOKS ?? "0"))
    fail("Failed to parse environment variable: GEL_SKIP_HOOKS");
  if (call.flags.version) return console.log(`Gel CLI ${commands.version()}+0000000`);
  if (store.load("recorded")?.commands.includes(first)) return commands.askRecording();
  if (first === "branch") return commands.branchCommand(second, call.words[2] ?? usage("<NAME>"));
  return (COMMANDS[first] ?? COMMANDS[`${first} ${second}`] ?? usage(first))(second);
}

try {
  await main();
  process.exit(0);
} catch (error) {
  if (error instanceof GelError) console.error(`gel error: ${error.name}: ${error.message}`);
  else if (!(error instanceof Exit)) throw error;
  process.exit(error.status ?? 1);
}
