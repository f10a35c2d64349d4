import { expect, test } from "bun:test";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, project, watching } from "./support/command.ts";

// Opt in with `REAL_GEL=1 bun test real-gel`. It makes a local instance with the gel on PATH, and destroys it again.
test.skipIf(!process.env.REAL_GEL)(
  "against a real gel: init, migrate on save, a diagnostic, and the forced error",
  async () => {
    const hooks = { schema: { update: { after: "echo generated" } } };
    const folder = project({ hooks, files: { "dbschema/default.gel": "module default {}" } });
    const instance = `gel_watch_test_${process.pid}`;
    folder.env = { ...process.env, XDG_STATE_HOME: folder.env.XDG_STATE_HOME };
    afterTest(() => folder.sh("gel project unlink --destroy-server-instance --non-interactive"));
    const init = await gelWatch(folder, ["project", "init", "--non-interactive", "--server-instance", instance]);
    expect(init).toMatchObject({ status: 0 });

    const watcher = await watching(folder, ["--migrate", "--force-database-error"]);
    await watcher.caughtUp();
    const save = async (body) => {
      const before = watcher.runs("schema.update.after").length;
      folder.write("dbschema/default.gel", `module default {\n${body}\n}`);
      await watcher.caughtUp();
      return watcher.runs("schema.update.after").length - before;
    };
    expect([await save("type Note;"), await save("type Note;"), await save("type Note extending Missing;")]).toEqual([
      1, 0, 0,
    ]);
    expect(watcher.events("run.finished", { name: "migrate" }).at(-1).diagnostic).toMatchObject({
      file: "dbschema/default.gel",
      line: 2,
    });
    const unforced = "configure session set force_database_error := 'false'";
    expect(await folder.sh(`gel query "${unforced}" "select cfg::BranchConfig.force_database_error"`)).toContain(
      "WatchError",
    );
  },
  600_000,
);
