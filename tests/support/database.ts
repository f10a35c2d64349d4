import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { afterTest } from "./cleanup.ts";
import { gelWatch, project, watching } from "./command.ts";
import { gelProject, tracingHooks } from "./gel.ts";
import { realGel } from "./real-gel.ts";

export const SCHEMA = "dbschema/default.gel";
export const inModule = (body) => `module default {\n${body}\n}\n`;

const CREDENTIALS = process.env.GEL_TEST_CREDENTIALS;
/** The projects can use another role than the one that makes their branches. */
const ROLE = process.env.GEL_TEST_ROLE_CREDENTIALS;
export const hasRealServer = !!CREDENTIALS;

/** A project on a branch of its own, on the server that `GEL_TEST_CREDENTIALS` names. */
async function realProject({ scripts, onDefaultBranch, ...rest }) {
  const folder = project({ hooks: tracingHooks(scripts), ...rest });
  const branch = `test_${crypto.randomUUID().slice(0, 8)}`;
  mkdirSync(folder.path("../bin"));
  symlinkSync(realGel(), folder.path("../bin/gel"));
  folder.env.GEL_RUN_VERSION_CHECK = "never";
  folder.write("../server.json", readFileSync(CREDENTIALS, "utf8"));
  const onServer = (statement) => folder.sh(`gel --credentials-file ../server.json query '${statement}'`);
  await onServer(`create empty branch ${branch}`);
  afterTest(() => onServer(`drop branch ${branch} force`));
  const named = onDefaultBranch ? undefined : branch;
  const credentials = { ...JSON.parse(readFileSync(ROLE ?? CREDENTIALS, "utf8")), branch: named, database: named };
  folder.write("../.config/edgedb/credentials/dev.json", JSON.stringify(credentials));
  await folder.sh("gel --skip-hooks project init --link --server-instance dev --non-interactive --no-migrations");
  folder.write("../trace", "");
  return Object.assign(folder, { branch, onServer });
}

/** A project with this schema, on the "real" server or the "stand-in". */
export async function databaseProject(server, body, { files, ...rest } = {}) {
  const options = { ...rest, files: { [SCHEMA]: inModule(body), ...files } };
  const folder = server === "real" ? await realProject(options) : gelProject(options);
  if (options.onDefaultBranch) folder.gel?.set("default-branch");
  return Object.assign(folder, {
    save: (text) => folder.write(SCHEMA, inModule(text)),
    run: (...args) => gelWatch(folder, args),
    async query(text) {
      folder.write("../query", text);
      return JSON.parse(await folder.sh('gel query -F json "$(cat ../query)"'));
    },
    /** The hooks that have run since the last call. */
    hooks() {
      const lines = folder.lines("../trace").filter((line) => !line.startsWith("▶"));
      folder.write("../trace", "");
      return lines;
    },
    /** Starts `--migrate`, and resolves when its first migration is over. */
    async migrating(...flags) {
      const watcher = await watching(folder, ["--migrate", ...flags]);
      /** A real migration can outlast `caughtUp`'s patience, and `wait` can return before the last event has been read. */
      watcher.settledByWait = () => folder.run("wait", "migrate").then(watcher.caughtUp);
      /** Does something, waits for all that it sets off, and returns the last migration's end and the notices. */
      watcher.after = async (action = () => {}) => {
        const since = watcher.events().length;
        await action();
        await watcher.settledByWait();
        const events = watcher.events().slice(since);
        const end = events.findLast(({ type, name }) => type === "run.finished" && name === "migrate");
        return { ...end, notices: events.filter(({ type }) => type === "notice") };
      };
      watcher.save = (text) => watcher.after(() => folder.save(text));
      await watcher.settledByWait();
      watcher.firstHooks = folder.hooks();
      return watcher;
    },
  });
}
