/** `bun run bench:team [--write] FOLDER` times following git, `scratch` and `reset` on a copy of a project, on a real server. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Bell } from "./bell.ts";
import { machine, publish } from "./publish.ts";
import { NO_SERVER, RealProject, serverVersion } from "./real-project.ts";
import { figure, table } from "./results.ts";
import { inTurn } from "./stats.ts";
import { COMMAND, ready } from "./subject.ts";

const ROUNDS = 3;
const LONGEST_STEP_MS = 300_000;
/** For git to become quiet, and the server idle. */
const CALM_MS = 1000;

const [folder = ""] = process.argv.slice(2).filter((word) => word !== "--write");
if (NO_SERVER || !existsSync(join(folder, "dbschema/migrations"))) {
  console.error(`Cannot measure: ${NO_SERVER ?? "give the folder of a project that has dbschema/migrations"}.`);
  process.exit(2);
}

async function must(project: RealProject, ...command: string[]): Promise<void> {
  const { status, stdout, stderr } = await project.run(...command);
  if (status !== 0) throw new Error(`${command.join(" ")} failed: ${stdout}${stderr}`);
}

async function seconds(work: () => Promise<unknown>): Promise<number> {
  await Bun.sleep(CALM_MS);
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}

async function measure(): Promise<string[][]> {
  await using cleanUp = new AsyncDisposableStack();
  const bell = cleanUp.use(new Bell(LONGEST_STEP_MS));
  const project = cleanUp.use(
    await RealProject.create({ watch: [{ files: [], script: bell.script, "gel-schema": true }] }),
  );
  const names = (): Promise<string[]> => project.query<string>("select sys::Database.name");
  const before = await names();
  cleanUp.defer(async () => {
    const made = (await names()).filter((name) => !before.includes(name));
    for (const name of made.filter((each) => each.startsWith(project.branch) || each.startsWith("gel_watch_template_")))
      await project.gel("query", `drop branch ${name} force`);
  });
  for (const path of new Bun.Glob("dbschema/**/*.{gel,esdl,edgeql}").scanSync(folder))
    project.write(path, readFileSync(join(folder, path), "utf8"));
  const git = (...args: string[]): Promise<void> =>
    must(project, "git", "-c", "user.name=a", "-c", "user.email=a@example.com", ...args);
  for (const args of [
    ["init", "-b", "main"],
    ["add", "."],
    ["commit", "-m", "first"],
  ])
    await git(...args);
  await must(project, COMMAND, "scratch", "--", "true");

  let count = 0;
  const newName = (): string => `${project.branch}_${++count}`;
  const commands = await inTurn(ROUNDS, {
    migrate: () =>
      seconds(async () => {
        const name = newName();
        await project.gel("branch", "create", "--empty", name);
        await project.gel("--branch", name, "migrate");
      }),
    scratch: () => seconds(() => must(project, COMMAND, "scratch", "--", "true")),
    reset: () => seconds(() => must(project, COMMAND, "reset", "--non-interactive")),
  });

  await using _watcher = await ready(project.root, ["--json", "--migrate", "--follow-git"]);
  const switchTo = async (...args: string[]): Promise<number> => {
    await must(project, COMMAND, "wait");
    return seconds(() => Promise.all([bell.next(), git("switch", ...args)]));
  };
  const switches = await inTurn(ROUNDS, {
    copy: () => seconds(() => project.gel("branch", "create", "--copy-data", newName())),
    fresh: () => switchTo("-c", newName()),
    known: () => switchTo("main"),
  });

  const beside = (ours: number, theirs: number): string[] => [
    figure(ours, "s"),
    figure(theirs, "s"),
    (ours / theirs).toPrecision(2),
  ];
  return [
    ["What is timed", "gel-watch", "`gel`", "Ratio"],
    ["From `git switch` to a known branch until the rules start", figure(switches.known, "s"), "", ""],
    ["The same to a new branch, beside `gel branch create --copy-data`", ...beside(switches.fresh, switches.copy)],
    [
      "A second `scratch -- true`, beside making an empty branch and `gel migrate`",
      ...beside(commands.scratch, commands.migrate),
    ],
    ["A second `reset` with no seed, beside the same", ...beside(commands.reset, commands.migrate)],
  ];
}

const figures = `${machine()}, Gel ${serverVersion()}.\n\n${table(await measure())}`;
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("performance.md", figures, "team figures");
process.exit(0);
