import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Outline } from "@gel-watch/sdl";
import { startApplication } from "../application.ts";
import { Bell } from "../bell.ts";
import { withoutAi } from "../plans/history.ts";
import { RealProject } from "../real-project.ts";
import { median, medians } from "../stats.ts";
import { COMMAND, ready, Subject } from "../subject.ts";

const LONGEST_MIGRATION_MS = 900_000;
/** For the tool to become idle after its hook. */
const CALM_MS = 500;
const STEADY_SAVES = { count: 10, apartMs: 3000 };
const UNTIL_COMPARISON_MS = 10_000;
const BETWEEN_FRESH_QUERIES_MS = 1000;
/** While this file is there, the generator runs. */
const GENERATES = "generates";

/** In seconds. */
export type Times = Record<"add" | "generated" | "rename" | "drop", number>;

/** The longest that the application waited, in seconds: for a query that it has asked before, and for one that has to be compiled. */
type Waits = Record<"known" | "fresh", number>;

/** A project's schema and queries, by their paths. */
export type Files = Record<string, string>;

/** A tool that migrates on save. */
interface Migrating {
  /** `hook` marks the start of the after-hook, and `done` its end. */
  manifest(hook: string, done: string): object;
  /** Starts it, and resolves when it says that the database is in step. */
  start(root: string): Promise<AsyncDisposable>;
  /** Resolves when the migration whose after-hook has begun is wholly over, and the code is generated. */
  finish(project: RealProject, done: Promise<unknown>): Promise<unknown>;
}

const GENERATE = `[ ! -e ${GENERATES} ] || generate queries "$@" --target ts`;
const afterHook = (script: string): object => ({ hooks: { schema: { update: { after: script } } } });

const OURS: Migrating = {
  manifest: (hook) => ({
    ...afterHook(hook),
    watch: [{ files: ["**/*.edgeql"], script: GENERATE, "gel-schema": "queries", "pass-paths": true }],
  }),
  async start(root) {
    const subject = await ready(root, ["--json", "--migrate"]);
    await using waiting = new Subject([COMMAND, "wait"], root);
    await waiting.child.exited;
    return subject;
  },
  async finish(project) {
    const { status, stdout } = await project.run(COMMAND, "wait");
    if (status !== 0) throw new Error(`the verdict is red: ${stdout}`);
  },
};

const THEIRS: Migrating = {
  manifest: (hook, done) => afterHook(`${hook}; ${GENERATE}; ${done}`),
  async start(root) {
    const { promise, resolve } = Promise.withResolvers<void>();
    // It says nothing unless it has a terminal.
    const terminal = new Bun.Terminal({ data: (_, bytes) => /up to date/.test(`${Buffer.from(bytes)}`) && resolve() });
    const subject = new Subject(["env", "TERM=xterm", "NO_COLOR=1", "gel", "watch", "--migrate"], root, terminal);
    return promise.then(() => subject);
  },
  finish: (_project, done) => done,
};

/** The files of a project that has its schema in `dbschema`, without its migrations. */
export function filesIn(folder: string): Files {
  const paths = ["dbschema/*.{gel,esdl}", "**/*.edgeql"].flatMap((glob) => [...new Bun.Glob(glob).scanSync(folder)]);
  const wanted = paths.filter((path) => !/^dbschema\/.*\.edgeql$|node_modules/.test(path)).sort();
  const texts = wanted.map((path) => [path, withoutAi(readFileSync(join(folder, path), "utf8"))] as const);
  return Object.fromEntries(texts.filter(([, text]) => !text.includes("ext::ai")));
}

/** The medians of each tool, over rounds in which the two take turns. `steady` is ours for `add`, over saves 3 s apart. */
export async function timeMigrations(
  files: Files,
  rounds: number,
): Promise<{ ours: Times; theirs: Times; steady: number; waits: Waits }> {
  const [first, second] = await Promise.all([Contender.create(OURS, files), Contender.create(THEIRS, files)]);
  await using ours = first;
  await using theirs = second;
  const samples: [Times[], Times[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    // Ours ends with the edit that the server plans, so that no comparison is left to run in the other's turn.
    samples[0].push(await ours.round());
    samples[1].push(await theirs.round());
  }
  const [steady, theirTimes] = [await ours.steadySaves(), medians(samples[1])];
  // The comparison takes about as long as a save takes `gel watch`.
  const waits = await ours.longestWaits(UNTIL_COMPARISON_MS + 1200 * theirTimes.add);
  return { ours: medians(samples[0]), theirs: theirTimes, steady, waits };
}

/** One tool at work on a project of its own. */
class Contender {
  readonly #tool: Migrating;
  readonly #project: RealProject;
  readonly #bells: [hook: Bell, done: Bell];
  /** The file that is edited, cut in two at the start of a type's body. */
  readonly #edited: { path: string; start: string; end: string };
  readonly #cleanUp = new AsyncDisposableStack();
  /** What has been added to that type for good. Names are never used twice, so no cache helps. */
  #members: string[] = ["renamed_0"];
  #names = 0;

  static async create(tool: Migrating, files: Files): Promise<Contender> {
    const bells: [Bell, Bell] = [new Bell(LONGEST_MIGRATION_MS), new Bell(LONGEST_MIGRATION_MS)];
    const project = await RealProject.create(tool.manifest(bells[0].script, bells[1].script));
    const contender = new Contender(tool, project, bells, files);
    for (const [path, text] of Object.entries(files)) project.write(path, text);
    contender.#save();
    const { status, stdout } = await project.run(COMMAND, "migrate", "--dev-mode", "--skip-hooks");
    if (status !== 0) throw new Error(`the first migration failed: ${stdout}`);
    contender.#cleanUp.use(await tool.start(project.root));
    return contender;
  }

  private constructor(tool: Migrating, project: RealProject, bells: [Bell, Bell], files: Files) {
    [this.#tool, this.#project, this.#bells, this.#edited] = [tool, project, bells, placeToEdit(files)];
    for (const each of [project, ...bells]) this.#cleanUp.use(each);
  }

  async round(): Promise<Times> {
    const generates = Bun.file(join(this.#project.root, GENERATES));
    if (Bun.which("generate")) await generates.write("");
    const [add, generated] = await this.#timeSave([...this.#members, this.#newName("extra")]);
    if (await generates.exists()) await generates.delete();
    const [drop] = await this.#timeSave(this.#members.slice(0, -1));
    const [rename] = await this.#timeSave([this.#newName("renamed")]);
    return { add, generated, drop, rename };
  }

  async steadySaves(): Promise<number> {
    const times: number[] = [];
    for (let count = 0; count < STEADY_SAVES.count; count++) {
      const next = Bun.sleep(STEADY_SAVES.apartMs);
      times.push((await this.#timeSave([...this.#members, this.#newName("extra")]))[0]);
      await next;
    }
    return median(times);
  }

  async longestWaits(forMs: number): Promise<Waits> {
    const waits: Waits = { known: 0, fresh: 0 };
    const application = (kind: keyof Waits, query: () => string, pauseMs = 0): AsyncDisposable =>
      startApplication(this.#project.branch, async (session) => {
        const askedAt = performance.now();
        await session.rows(query());
        waits[kind] = Math.max(waits[kind], (performance.now() - askedAt) / 1000);
        await Bun.sleep(pauseMs);
      });
    await using _known = application("known", () => "select 1");
    await using _fresh = application("fresh", () => `select { ${this.#newName("a")} := 1 }`, BETWEEN_FRESH_QUERIES_MS);
    // What the last migration costs the first queries is not the comparison's doing.
    await Bun.sleep(UNTIL_COMPARISON_MS / 2);
    waits.known = waits.fresh = 0;
    await Bun.sleep(forMs - UNTIL_COMPARISON_MS / 2);
    return waits;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanUp.disposeAsync();
  }

  #newName(start: string): string {
    return `${start}_${++this.#names}`;
  }

  /** Until the after-hook starts, and until all is done. */
  async #timeSave(members: string[]): Promise<[number, number]> {
    await Bun.sleep(CALM_MS);
    const savedAt = performance.now();
    this.#members = members;
    this.#save();
    const done = this.#bells[1].next();
    const rungAt = await this.#bells[0].next();
    await this.#tool.finish(this.#project, done);
    return [(rungAt - savedAt) / 1000, (performance.now() - savedAt) / 1000];
  }

  #save(): void {
    const { path, start, end } = this.#edited;
    this.#project.write(path, `${start}${this.#members.map((name) => `${name}: str; `).join("")}${end}`);
  }
}

/** The first type that has objects and members, and that a query names if there are any. */
function placeToEdit(files: Files): { path: string; start: string; end: string } {
  const { schema = [], queries = [] } = Object.groupBy(Object.entries(files), ([path]) =>
    path.endsWith(".edgeql") ? "queries" : "schema",
  );
  const type = new Outline(schema.map(([, text]) => text)).declarations.find(
    ({ kind, name, qualifiers, body }) =>
      kind === "type" &&
      qualifiers.length === 0 &&
      body.length > 0 &&
      (queries.length === 0 || queries.some(([, text]) => text.split(/\W/).includes(name))),
  );
  if (!type) throw new Error("the schema has no type to add a property to");
  const at = type.body[0]?.head[0]?.start;
  return { path: schema[type.file]?.[0] ?? "", start: type.text.slice(0, at), end: type.text.slice(at) };
}
