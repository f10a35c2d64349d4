import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { CHROMIUM, openPage } from "./support/browser.ts";
import { isRunning, launch, verdict } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { withStandIns } from "./support/gel.ts";
import { installedExample } from "./support/install.ts";
import { canUse } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const BUNX = ["bun", "x", "--no-install", "gel-watch"];

test.each(["tarball", "git URL"])(
  "installed from a %s, bunx gel-watch keeps generated code in step and serves its feed",
  async (from) => {
    const folder = await installedExample(from);
    expect(existsSync(folder.path("node_modules/gel-watch/dist/worker.js"))).toBe(from === "tarball");
    if (from === "tarball") expect(await folder.sh("tar -tzf ../gel-watch.tgz")).not.toMatch(/tests\/|\.test\.ts/);
    folder.write(".env", "LEAK=1\n");
    folder.write(
      "gel.toml",
      `${folder.read("gel.toml")}\n[[watch]]\nname = "env"\nfiles = ["queries"]\nscript = "echo [$LEAK]"\n`,
    );

    const parent = await serving(folder, [], { command: ["sh", "-c", '"$@" & wait', "sh", ...BUNX] });
    await parent.finished(1, "queries");
    folder.write("queries/count-notes.edgeql", "select count(Note filter .title = <str>$title);");
    expect(await parent.finished(2, "queries")).toMatchObject({ status: "ok" });
    expect(parent.output("queries")).toContain("countNotes(title: string)");
    expect(folder.read("generated/queries.ts")).toContain("export function countNotes(");
    expect(await verdict(folder, ["wait"], { command: BUNX })).toMatchObject({
      status: 0,
      states: { server: "ready" },
    });
    const address = parent
      .output("server")
      .match(/http:\S+/g)
      .at(-1);
    expect(await (await fetch(address)).json()).toMatchObject([{ args: { count: 10 } }]);
    expect(parent.output("env")).toBe("[]\n");

    if (canUse(CHROMIUM)) await (await openPage(parent.url("/"))).getByRole("button", { name: "Run queries" }).click();
    else new WebSocket(parent.ready.feed).onopen = ({ target }) => target.send('{"type":"trigger","rule":"queries"}');
    await parent.finished(3, "queries");
    await launch(folder, ["tail"], { command: BUNX }).printed("on request");
    folder.write(
      "client.ts",
      'import { connect } from "gel-watch/client";\nfor await (const { type } of connect(process.argv[2])) console.log(type);',
    );
    await launch(folder, ["client.ts", parent.ready.feed], { command: ["bun"] }).printed("hello");
    expect(await folder.sh("bun build --target browser client.ts")).toContain("new WebSocket");

    await parent.stop("SIGKILL");
    await until(() => !isRunning(parent.ready.pid));

    // The bundle holds Gel's client, so a tarball brings neither that nor its `gel`, which downloads a CLI.
    if (from === "tarball") {
      expect(await folder.sh("ls node_modules")).toBe("@oven\ngel-watch\n");
      expect(existsSync(folder.path("node_modules/.bin/gel"))).toBe(false);
    }
    await folder.sh("rm -f node_modules/.bin/gel");
    folder.write("dbschema/default.gel", "type Note;");
    expect(await withStandIns(folder).sh(`${BUNX.join(" ")} migrate --dev-mode --skip-hooks`)).toContain("+ Note");
  },
);
