import { Bell } from "../bell.ts";
import { RealProject } from "../real-project.ts";
import { medians } from "../stats.ts";
import { COMMAND, ready, Subject } from "../subject.ts";

const LONGEST_MIGRATION_MS = 600_000;
/** For the tool to become idle after its hook. */
const CALM_MS = 500;

type Times = Record<"start" | "add" | "drop", number>;

/** A tool that migrates on save. */
interface Migrating {
  /** Starts it, and resolves when it says that the database is in step. */
  start(root: string): Promise<AsyncDisposable>;
  /** Resolves when the migration whose after-hook has run is wholly over. */
  finish(project: RealProject): Promise<unknown>;
}

const OURS: Migrating = {
  async start(root) {
    const { promise, resolve } = Promise.withResolvers<void>();
    const subject = await ready(root, ["--json", "--migrate"], (line) => line.includes('"run.finished"') && resolve());
    return promise.then(() => subject);
  },
  finish: (project) => project.run(COMMAND, "wait"),
};

const THEIRS: Migrating = {
  async start(root) {
    const { promise, resolve } = Promise.withResolvers<void>();
    // It says nothing unless it has a terminal.
    const terminal = new Bun.Terminal({ data: (_, bytes) => /up to date/.test(`${Buffer.from(bytes)}`) && resolve() });
    const subject = new Subject(["env", "TERM=xterm", "NO_COLOR=1", "gel", "watch", "--migrate"], root, terminal);
    return promise.then(() => subject);
  },
  finish: async () => {},
};

/** Types whose policies and triggers refer to each other, which is what makes a real schema slow to compile. */
export function largeSchema(): string {
  const types = Array.from(
    { length: 12 },
    (_, n) => `  type Item${n} extending Owned {
    required title: str { constraint min_len_value(3) };
    multi related: Item${(n + 1) % 12} { rank: int16 };
    index on (.title);
    trigger log after insert, update for each do (insert Entry { author := global me, what := <json>__new__.title });
  }`,
  );
  return `module default {
  global my_id: uuid;
  global me := (select Person filter .id = global my_id);
  type Person { required handle: str { constraint exclusive }; admin: bool }
  type Entry { author: Person; what: json }
  abstract type Owned {
    owner: Person { rewrite insert using (global me) };
    access policy own allow all using (.owner ?= global me);
    access policy admins allow all using (global me.admin ?? false);
  }
${types.join("\n")}
}
`;
}

/** The medians of each tool, over rounds in which the two take turns. */
export async function timeMigrations(schema: string, rounds: number): Promise<Record<"ours" | "theirs", Times>> {
  const [first, second] = await Promise.all([Contender.create(OURS, schema), Contender.create(THEIRS, schema)]);
  await using ours = first;
  await using theirs = second;
  const samples: [Times[], Times[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    samples[0].push(await ours.round());
    samples[1].push(await theirs.round());
  }
  return { ours: medians(samples[0]), theirs: medians(samples[1]) };
}

/** One tool, with a project of its own. */
class Contender {
  readonly #tool: Migrating;
  readonly #project: RealProject;
  readonly #bell: Bell;

  static async create(tool: Migrating, schema: string): Promise<Contender> {
    const bell = new Bell(LONGEST_MIGRATION_MS);
    const project = await RealProject.create({ hooks: { schema: { update: { after: bell.script } } } });
    const contender = new Contender(tool, project, bell);
    project.write("dbschema/default.gel", schema);
    contender.#save("");
    const { status, stdout } = await project.run(COMMAND, "migrate", "--dev-mode");
    if (status !== 0) throw new Error(`the first migration failed: ${stdout}`);
    return contender;
  }

  private constructor(tool: Migrating, project: RealProject, bell: Bell) {
    this.#tool = tool;
    this.#project = project;
    this.#bell = bell;
  }

  /** In seconds. It leaves the schema as it was. */
  async round(): Promise<Times> {
    const launchedAt = performance.now();
    await using _running = await this.#tool.start(this.#project.root);
    const start = (performance.now() - launchedAt) / 1000;
    return { start, add: await this.#timeSave("extra: str;"), drop: await this.#timeSave("") };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#bell[Symbol.asyncDispose]();
    await this.#project[Symbol.asyncDispose]();
  }

  async #timeSave(member: string): Promise<number> {
    await Bun.sleep(CALM_MS);
    const savedAt = performance.now();
    this.#save(member);
    const rungAt = await this.#bell.next();
    await this.#tool.finish(this.#project);
    await Bun.sleep(CALM_MS);
    return (rungAt - savedAt) / 1000;
  }

  #save(member: string): void {
    this.#project.write("dbschema/edited.gel", `module default { type Edited { name: str; ${member} } }\n`);
  }
}
