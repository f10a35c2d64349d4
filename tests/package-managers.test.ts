import { describe, expect, setDefaultTimeout, test } from "bun:test";
import { CLIENT, clientJavaScript } from "../scripts/client.ts";
import { gelWatch, isRunning, manifest } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { installedExample, MANAGERS } from "./support/install.ts";
import { expectLateParts } from "./support/late-parts.ts";
import { testWith } from "./support/needs.ts";
import { until } from "./support/until.ts";

// An install from git copies Bun several times, which takes a busy machine over a minute.
setDefaultTimeout(300_000);

describe.each(Object.keys(MANAGERS))("%s, with install scripts off", (manager) => {
  testWith("node", "npm").each(["tarball", "git URL"])("installs a %s, which runs a rule on a save", async (from) => {
    const folder = await installedExample(from, manager);
    const { start } = MANAGERS[manager];
    folder.write("gel.toml", manifest({ rules: [{ files: ["f"], script: 'echo "$(cat f) [$LEAK]"; exit 7' }] }));
    folder.write(".env", "LEAK=1\n");
    folder.write("bunfig.toml", 'preload = ["./missing.ts"]\n');

    const parent = await serving(folder, [], { command: ["sh", "-c", '"$@" & wait', "sh", ...start] });
    folder.write("f", "saved");
    await parent.finished();
    expect(parent.output()).toBe("saved []\n");
    expect(await (await fetch(parent.url("/"))).text()).toContain("Timeline");
    await parent.stop("SIGKILL");
    await until(() => !isRunning(parent.ready.pid));

    expect((await gelWatch(folder, ["run", "rule"], { command: start })).status).toBe(7);
    await expectLateParts(folder, { command: start });
    // Gel's client comes along, and its `gel`, which downloads a CLI, must not get in front of the user's.
    if (from !== "tarball") await folder.sh("rm -f node_modules/.bin/gel");
    folder.write("gel.toml", manifest({ rules: [{ files: ["f"], script: "command -v gel" }] }));
    expect((await gelWatch(folder, ["run", "rule"], { command: start })).output).toContain(folder.path("../bin/gel"));

    folder.write("client.mjs", 'import { connect } from "gel-watch/client"; console.log(typeof connect);');
    expect(await folder.sh(`${manager === "Yarn 4" ? "yarn " : ""}node client.mjs`)).toBe("function\n");
  });
});

test("the client's JavaScript is what `bun run generate` writes", async () => {
  expect(await Bun.file(CLIENT).text()).toBe(await clientJavaScript());
});
