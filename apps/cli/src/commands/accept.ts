import { locateProject, UserError } from "@gel-watch/config";
import { ask, findWatchers } from "@gel-watch/server/ask";
import { describeLosses } from "@gel-watch/text";
import { type Flags, startFolder } from "../flags.ts";
import { visible } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { wait } from "./wait.ts";

/** Has the watcher apply the migration that it holds, and waits for that and its hooks. Returns the exit status. */
export async function accept(flags: Flags): Promise<number> {
  const watchers = await findWatchers(locateProject(startFolder(flags)).root);
  if (watchers.length === 0) {
    const remedy = "`gel-watch migrate --dev-mode` plans the migration, and asks before it loses data.";
    throw new UserError({ message: "no watcher is running in this project", remedy }, { status: 3 });
  }
  for (const watcher of watchers) {
    const { accepted } = await ask(watcher, { type: "accept" });
    if (!accepted) continue;
    writer.write(2, `Dropping ${visible(describeLosses(accepted))}, after a dump for \`gel-watch undo\`.\n`);
    return wait(flags, ["migrate"]);
  }
  const remedy = "Each save is planned anew. `gel-watch wait` says what that comes to.";
  throw new UserError({ message: "no migration is held for the schema as it now is", remedy }, { status: 1 });
}
