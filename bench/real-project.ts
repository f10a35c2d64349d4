import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stringify } from "smol-toml";
import { env, scratch } from "./workshop.ts";

const CREDENTIALS = process.env.GEL_TEST_CREDENTIALS;
/** The projects can use another role than the one that makes their branches. */
export const ROLE = process.env.GEL_TEST_ROLE_CREDENTIALS;

/** Why nothing can be measured on a real server, or `undefined` if it can. */
export const NO_SERVER =
  CREDENTIALS && Bun.which("gel", env)
    ? undefined
    : "it needs gel on PATH, and in GEL_TEST_CREDENTIALS the credentials file of a throwaway server";

interface Finished {
  status: number;
  stdout: string;
  stderr: string;
}

/** Such as "7.1". */
export function serverVersion(): string {
  const query = ["gel", `--credentials-file=${CREDENTIALS}`, "query", "select sys::get_version_as_str()"];
  return /\d+\.\d+/.exec(`${Bun.spawnSync(query, { env }).stdout}`)?.[0] ?? "unknown";
}

const linked = new Set<string>();

/** Initialises the project in this folder, once. Without a branch, it is on the one that the credentials name. */
export function linkProject(root: string, branch?: string): void {
  if (linked.has(root)) return;
  const instance = `bench${linked.add(root).size}`;
  const credentials = JSON.parse(readFileSync(ROLE ?? CREDENTIALS ?? "", "utf8"));
  const file = join(env.XDG_CONFIG_HOME, "edgedb/credentials", `${instance}.json`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, JSON.stringify({ ...credentials, ...(branch && { branch, database: branch }) }));
  const flags = ["--link", `--server-instance=${instance}`, "--non-interactive", "--no-migrations"];
  const { success, stderr } = Bun.spawnSync(["gel", "--skip-hooks", "project", "init", ...flags], { cwd: root, env });
  if (!success) throw new Error(`gel project init failed: ${stderr}`);
}

/** A project that is linked to a branch of its own, on the server that `GEL_TEST_CREDENTIALS` names. */
export class RealProject {
  readonly branch: string;
  readonly root: string;

  static async create(manifest: object = {}): Promise<RealProject> {
    const project = new RealProject();
    await project.#onServer(`create empty branch ${project.branch}`);
    project.#link(manifest);
    return project;
  }

  /** One for a branch that is there, and that is someone else's to drop. */
  static onBranch(branch: string): RealProject {
    const project = new RealProject(branch);
    project.#link({});
    return project;
  }

  private constructor(branch = `bench_${crypto.randomUUID().slice(0, 8)}`) {
    this.branch = branch;
    this.root = join(scratch, branch);
  }

  write(path: string, text: string): void {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), text);
  }

  async run(...command: string[]): Promise<Finished> {
    mkdirSync(this.root, { recursive: true });
    const child = Bun.spawn(command, { cwd: this.root, env, stdio: ["ignore", "pipe", "pipe"] });
    const [stdout, stderr, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
    return { status, stdout, stderr };
  }

  /** Returns what `gel` printed. It must succeed. */
  async gel(...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.run("gel", ...args);
    if (status !== 0) throw new Error(`gel ${args.join(" ")} failed: ${stderr}`);
    return stdout;
  }

  /** The rows of all the statements, with no access policy in force. */
  async query<Row>(...statements: string[]): Promise<Row[]> {
    const unhidden = "configure session set apply_access_policies := false";
    const lines = (await this.gel("query", "-F", "json-lines", unhidden, ...statements)).split("\n");
    return lines.filter(Boolean).map((line) => JSON.parse(line));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#onServer(`drop branch ${this.branch} force`);
  }

  #onServer(statement: string): Promise<string> {
    return this.gel(`--credentials-file=${CREDENTIALS}`, "query", statement);
  }

  #link(manifest: object): void {
    this.write("gel.toml", stringify({ instance: {}, ...manifest }));
    this.write("dbschema/default.gel", "module default {}\n");
    linkProject(this.root, this.branch);
  }
}
