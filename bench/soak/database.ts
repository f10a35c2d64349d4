/*
 * Looks for wrong verdicts on a real server. Each round does one or two things that a team does, asks `wait`, and then finds
 * the truth from outside: `gel` says what schema the branch has, and the real generator runs on a copy of the queries.
 */
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import type { Verdict } from "@gel-watch/events";
import { Dice } from "../edits/dice.ts";
import { RealProject } from "../real-project.ts";
import { COMMAND, ready } from "../subject.ts";
import { env, scratch } from "../workshop.ts";

const SCHEMA = "dbschema/default.gel";
const QUERIES = ["queries/a.edgeql", "queries/b.edgeql"];
const GENERATE = `bun ${scratch}/generator/node_modules/@gel/generate/dist/cli.js queries --target ts`;

const FIXES = ["save a schema", "fix all queries"];

export const MANIFESTS = {
  "`gel-schema`": { watch: [{ name: "queries", files: ["queries/*.edgeql"], script: GENERATE, "gel-schema": true }] },
  "A hook and a rule": {
    hooks: { schema: { update: { after: GENERATE } } },
    watch: [{ name: "queries", files: ["queries/*.edgeql"], script: GENERATE }],
  },
};

export async function installGenerator(): Promise<void> {
  mkdirSync(`${scratch}/generator`);
  await Bun.$`echo {} >package.json && bun add --ignore-scripts @gel/generate@0.7.1 gel@2.2.1`
    .cwd(`${scratch}/generator`)
    .env(env)
    .quiet();
}

export class DatabaseSoak implements AsyncDisposable {
  readonly counts = { rounds: 0, red: 0, held: 0 };
  readonly #project: RealProject;
  readonly #dice: Dice;
  #isRed = false;
  #watcher?: AsyncDisposable;
  /** What could explain a hold, until the watcher has migrated again. */
  readonly #reasonsToHold = new Set<string>();

  static async create(seed: number, manifest: object): Promise<DatabaseSoak> {
    const project = await RealProject.create(manifest);
    const soak = new DatabaseSoak(project, seed);
    project.write(".gitignore", "*.query.ts\nelsewhere\n");
    project.write(SCHEMA, soak.#schema());
    for (const path of QUERIES) project.write(path, "select User { name }");
    await soak.#git("init -qb main", "add -A", "commit -qm first", "branch other");
    await soak.#start();
    return soak;
  }

  private constructor(project: RealProject, seed: number) {
    this.#project = project;
    this.#dice = new Dice(`database ${seed}`);
  }

  /** Returns what was wrong with the verdict, if anything. */
  async round(): Promise<string | undefined> {
    // Only a green verdict has its generated code checked, so red ones must not last.
    const names = this.#isRed && this.#dice.chance(0.6) ? FIXES : Object.keys(this.#actions);
    const chosen = Array.from({ length: this.#dice.chance(0.3) ? 2 : 1 }, () => this.#dice.pick(names) ?? "");
    for (const name of chosen) await this.#actions[name]?.();
    this.counts.rounds++;
    let verdict = await this.#wait();
    let fault = await this.#judge(verdict);
    // The second acceptance is for a hold that the first one has only uncovered.
    for (let left = this.#dice.chance(0.6) ? 2 : 0; !fault && left > 0 && holdOf(verdict); left--) {
      chosen.push("accept");
      await this.#project.run(COMMAND, "accept");
      this.#reasonsToHold.clear();
      verdict = await this.#wait();
      fault = await this.#judge(verdict);
    }
    return fault && `${chosen.join(", ")}: ${fault}\n${JSON.stringify(verdict)}`;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#watcher?.[Symbol.asyncDispose]();
    await this.#project[Symbol.asyncDispose]();
  }

  readonly #actions: Record<string, () => unknown> = {
    "save a schema": () => this.#project.write(SCHEMA, this.#schema()),
    "save a schema, again": () => this.#project.write(SCHEMA, this.#schema()),
    "save a broken schema": () =>
      this.#dice.chance(0.5) && this.#project.write(SCHEMA, this.#schema().replace("str", "strr")),
    "save a query": () => this.#saveQuery(["name", "name, a", "b", "nmae"]),
    "save a good query": () => this.#saveQuery(["name", "id, name"]),
    "fix all queries": () => QUERIES.map((path) => this.#project.write(path, "select User { * }")),
    "gel migrate": () => this.#outside("migrate", "--dev-mode"),
    wipe: () => this.#outside("--skip-hooks", "branch", "wipe", "--non-interactive", this.#project.branch),
    "a second checkout migrates": () => {
      this.#project.write("elsewhere/default.gel", this.#schema());
      return this.#outside("--skip-hooks", "migrate", "--dev-mode", "--schema-dir=elsewhere");
    },
    "commit and switch": () => {
      this.#reasonsToHold.add("git-branch");
      const onMain = readFileSync(`${this.#project.root}/.git/HEAD`, "utf8").includes("main");
      return this.#git("commit -qam next --allow-empty", `switch -q ${onMain ? "other" : "main"}`);
    },
    restart: async () => {
      await this.#watcher?.[Symbol.asyncDispose]();
      const meanwhile = Object.keys(this.#actions).filter((name) => name !== "restart");
      for (const _ of [1, 2]) await this.#actions[this.#dice.pick(meanwhile) ?? ""]?.();
      await this.#start();
    },
  };

  #schema(): string {
    const members = ["a", "b"]
      .filter(() => this.#dice.chance(0.65))
      .map((name) => ` ${name}: ${name === "a" ? "int64" : "bool"};`);
    return `module default { type User { name: str;${members.join("")} } }\n`;
  }

  #saveQuery(shapes: string[]): void {
    this.#project.write(this.#dice.pick(QUERIES) ?? "", `select User { ${this.#dice.pick(shapes)} }`);
  }

  /** It may fail, on a broken schema or because the watcher migrates at the same moment. */
  #outside(...args: string[]): Promise<unknown> {
    this.#reasonsToHold.add("changed-elsewhere");
    return this.#project.run("gel", ...args);
  }

  async #git(...commands: string[]): Promise<void> {
    for (const command of commands) {
      const { status, stderr } = await this.#project.run(
        "git",
        "-c",
        "user.name=soak",
        "-c",
        "user.email=soak@example.com",
        ...command.split(" "),
      );
      if (status !== 0) throw new Error(`git ${command} failed: ${stderr}`);
    }
  }

  async #start(): Promise<void> {
    this.#reasonsToHold.clear();
    this.#watcher = await ready(this.#project.root, ["--json", "--migrate", "--catch-up"]);
  }

  async #wait(): Promise<Verdict> {
    const verdict: Verdict = JSON.parse((await this.#project.run(COMMAND, "wait", "--json")).stdout);
    this.#isRed = !verdict.ok;
    if (this.#isRed) this.counts.red++;
    if (holdOf(verdict)) this.counts.held++;
    return verdict;
  }

  async #judge(verdict: Verdict): Promise<string | undefined> {
    const { root } = this.#project;
    const schema = readFileSync(`${root}/${SCHEMA}`, "utf8");
    const declared = [...schema.matchAll(/(\w+): (\w+)/g)].map(([, name, type]) => `${name}: std::${type}`);
    const stored = await this.#project.query<string>(
      "for p in (select schema::ObjectType filter .name = 'default::User').properties union (select p.name ++ ': ' ++ p.target.name filter p.name != 'id')",
    );
    const isInStep = declared.sort().join() === stored.sort().join();
    const migrate = verdict.rules.find(({ name }) => name === "migrate");
    const hold = holdOf(verdict);
    if (!verdict.watcher || (migrate?.state === "ok") !== isInStep)
      return `the branch is ${isInStep ? "" : "not "}in step`;
    if (hold && !this.#reasonsToHold.has(hold)) return `nothing explains the hold ${hold}`;
    if (migrate?.state === "failed" && !schema.includes("strr")) return "the schema is good";
    if (!isInStep) return undefined;

    const fresh = await this.#generateCopy();
    if (verdict.ok !== (fresh !== undefined)) return `the generator ${fresh === undefined ? "fails" : "passes"}`;
    return verdict.ok && generatedIn(root) !== fresh ? "the generated code is old" : undefined;
  }

  /** What the generator writes for a copy of the queries, or `undefined` if it reports an error. */
  async #generateCopy(): Promise<string | undefined> {
    const { root, branch } = this.#project;
    const copy = `${root}-copy`;
    rmSync(copy, { recursive: true, force: true });
    for (const path of [...QUERIES, "gel.toml"]) cpSync(`${root}/${path}`, `${copy}/${path}`, { recursive: true });
    const connection = { GEL_CREDENTIALS_FILE: process.env.GEL_TEST_CREDENTIALS, GEL_BRANCH: branch };
    const { exitCode, stdout, stderr } = await Bun.$`sh -c ${GENERATE}`
      .cwd(copy)
      .env({ ...env, ...connection })
      .quiet()
      .nothrow();
    return exitCode !== 0 || /Error/.test(`${stdout}${stderr}`) ? undefined : generatedIn(copy);
  }
}

function generatedIn(root: string): string {
  const paths = QUERIES.map((path) => `${root}/${path.replace(".edgeql", ".query.ts")}`);
  return paths.map((path) => existsSync(path) && readFileSync(path, "utf8")).join();
}

function holdOf({ rules }: Verdict): string | undefined {
  return rules.find(({ state }) => state === "held")?.reason ?? undefined;
}
