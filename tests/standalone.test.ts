import { expect } from "bun:test";
import { executableFor } from "./support/build.ts";
import { gelWatch, isRunning, project, watching } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { gelProject } from "./support/gel.ts";
import { expectLateParts } from "./support/late-parts.ts";
import { testWith } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

testWith("python3")(
  "installed by pip, the standalone executable needs no Bun: it runs a rule, serves the dashboard and keeps the project's files out",
  async () => {
    const files = { ".env": "LEAK=1\n", "bunfig.toml": 'preload = ["./missing.ts"]\n' };
    const folder = project({
      rules: [
        {
          files: ["q/*"],
          script: 'read query <q/a; echo "$query [$LEAK]"',
          nmae: "",
          "error-pattern": "^select (?<message>2)",
        },
      ],
      files,
    });
    const { wheel } = await executableFor(`linux-${process.arch}`);
    await folder.sh(
      `cd ..; python3 -m venv venv; venv/bin/pip install --no-index --disable-pip-version-check '${wheel}'`,
    );
    const options = { command: [folder.path("../venv/bin/gel-watch")], env: { PATH: folder.path("../venv/bin") } };
    const watcher = await serving(folder, [], options);
    folder.write("q/a", "select 1\n");
    await watcher.finished();
    expect(watcher.output()).toBe("select 1 []\n");
    folder.write("q/a", "select 2\n");
    expect([(await watcher.finished(1)).status, (await watcher.finished(2)).diagnostic.message]).toEqual(["ok", "2"]);
    expect(await (await fetch(watcher.url("/"))).text()).toContain("Timeline");
    expect((await gelWatch(folder, ["check"], options)).stderr).toMatch(/gel.toml:\d+: unknown key "nmae"/);
    expect(await watcher.stop()).toBe(143);
    await expectLateParts(project({}), { command: options.command });

    // Only our own code finds a process that has left the script's session, so its end shows that the guardian ran it.
    const script = "setsid /bin/sh -c 'echo $$ >../pid; exec sleep 300' & wait";
    const other = project({ rules: [{ files: ["f"], script: `PATH=/usr/bin:/bin; ${script}`, "run-on-start": true }] });
    const killed = await watching(other, [], options);
    const pid = Number(await until(() => other.read("../pid")));
    await killed.stop("SIGKILL");
    await until(() => !isRunning(pid));

    expect((await gelWatch(gelProject(), ["migrate", "--dev-mode"], { command: options.command })).stdout).toContain(
      "+ A",
    );
  },
);
