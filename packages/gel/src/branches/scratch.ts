import { exitStatus } from "@gel-watch/engine";
import type { Request } from "@gel-watch/runner";
import { shellCommand } from "@gel-watch/runner";
import { counted } from "@gel-watch/text";
import { Branches } from "../client/branches.ts";
import type { Connection } from "../client/connection.ts";
import { DatabaseError, isErrorOf, readHistory } from "../client/connection.ts";
import type { Credentials } from "../client/credentials.ts";
import { connect } from "../client/target.ts";
import type { Context } from "../context.ts";
import { checkHistory } from "../migration/history-check.ts";
import type { SchemaChange } from "../plan/changes.ts";
import { changesIn } from "../plan/changes.ts";
import { located, planSchema } from "../plan/plan.ts";
import type { Progress } from "../progress.ts";
import type { SchemaFiles, SourceFile } from "../schema/files.ts";
import { missingSchema } from "../schema/files.ts";
import { migrationName } from "../schema/migration-files.ts";
import { fileScript, SchemaProblem } from "../schema/script.ts";
import { Template } from "./templates.ts";
import { TemporaryBranch } from "./temporary.ts";

/**
 * A branch of this process's own, as `scratch`, `reset`, `verify` and `migration rebase` use it. It begins as a copy of the
 * template for some migration files, and disposing of it drops it. Its methods throw a `SchemaProblem` for what is wrong
 * with the files, and else a `DatabaseError`.
 */
export class Scratch extends TemporaryBranch {
  /** Its newest migration. */
  head = "";
  readonly #credentials: Credentials;
  /** Set while the branch is just as that is. */
  #template?: Template;

  constructor(context: Context, credentials: Credentials) {
    super(context, new Branches(context, credentials));
    this.#credentials = credentials;
  }

  /** Makes it, with all of today's schema. */
  async create(files: SchemaFiles, progress: Progress): Promise<void> {
    await this.createFromHistory(files, progress);
    await this.migrateTo(files, progress);
  }

  /** Makes it, with the project's migration files applied. */
  async createFromHistory(files: SchemaFiles, progress: Progress): Promise<void> {
    const problem = await checkHistory(this.context, files);
    if (problem) throw new SchemaProblem(problem);
    await this.createFrom(files.migrations, progress);
  }

  async createFrom(migrations: SourceFile[], progress: Progress): Promise<void> {
    const template = new Template(this.context, this.branches, migrations);
    await template.ensure((branch) => {
      progress.say(`applying ${counted(migrations.length, "migration file")} to a new template`);
      return this.connected(async (connection) => {
        for (const file of migrations) await progress.step(`applying ${file.path}`, applyFile(connection, file));
      }, branch);
    });
    await progress.step("copying the template", this.branches.copy(template.name, this.name));
    if (this.context.signal.aborted) throw new DatabaseError("stopped", { kind: "other" });
    this.#template = template;
    this.head = migrations.map(migrationName).at(-1) ?? "";
  }

  /** Takes it from its history to the schema's files, as dev mode would. Returns what that has changed. */
  async migrateTo(files: SchemaFiles, progress: Progress): Promise<SchemaChange[]> {
    const missing = missingSchema(this.context.project, files, this.head);
    if (missing) throw new SchemaProblem(missing);
    const known = this.#template?.statementFor(files.schemaDigest);
    if (known === null) return [];
    return this.connected(async (connection) => {
      const statement = known ?? (await this.#plan(connection, files, progress));
      this.#template?.remember(files.schemaDigest, statement);
      if (statement === null) return [];
      this.#template = undefined;
      await progress.step("applying the schema", connection.execute(statement)).catch((error) => {
        if (!isErrorOf(error, "query", "data")) throw error;
        throw new SchemaProblem(`the schema does not fit what the migration files have stored: ${error.message}`);
      });
      this.head = (await readHistory(connection)).head;
      return changesIn(statement);
    });
  }

  /** Applies one more `CREATE MIGRATION`. Returns the name that the server has given it. */
  async apply(statement: string): Promise<string> {
    this.#template = undefined;
    this.head = await this.connected(async (connection) => {
      await connection.execute(statement);
      return (await readHistory(connection)).head;
    });
    return this.head;
  }

  /** Runs the project's seed, if it has one. Returns the exit status. */
  async seed(): Promise<number> {
    const { project, runs, cause, signal } = this.context;
    const { seed, shell } = project.settings;
    if (seed === undefined) return 0;
    const command = shellCommand(seed, [], { shell, root: project.root });
    const finished = await runs.run({ kind: "command", name: "seed", command: seed, cause, signal }, (run) =>
      run.execute({
        command,
        cwd: project.root,
        env: this.env,
        attach: { inherit: [] },
        // Stdout belongs to the command that `scratch` is given.
        onOutput: (chunks) => run.print(chunks.map(({ text }) => ({ stream: "stderr", text }))),
      }),
    );
    return exitStatus(finished);
  }

  /** What leads `gel` and Gel's clients to this branch. They refuse a database's name beside a branch's. */
  get env(): Request["env"] {
    // A client from before the renaming reads only the old variables. A later one warns if it finds both.
    const mayBeOld =
      this.context.project.manifest === "edgedb.toml" ||
      Object.keys(process.env).some((name) => /^EDGEDB_(?:DSN|INSTANCE|HOST|PORT|BRANCH|DATABASE)$/.test(name));
    const names = { GEL_BRANCH: this.name, EDGEDB_BRANCH: mayBeOld ? this.name : undefined };
    return { ...names, GEL_DATABASE: undefined, EDGEDB_DATABASE: undefined };
  }

  async connected<Result>(work: (connection: Connection) => Promise<Result>, branch = this.name): Promise<Result> {
    const credentials = { ...this.#credentials, branch };
    const connection = await connect({ credentials }, "migration", this.context.signal);
    return work(connection).finally(connection.close);
  }

  async #plan(connection: Connection, files: SchemaFiles, progress: Progress): Promise<string | null> {
    const { plan, check } = await planSchema(connection, files.schema, this.head, progress);
    if (plan.changes.length > 0) await progress.step("checking the plan", check());
    await connection.execute("ROLLBACK");
    return plan.changes.length > 0 ? plan.statement : null;
  }
}

async function applyFile(connection: Connection, file: SourceFile): Promise<void> {
  const script = fileScript(file);
  await connection.execute(script.text).catch((error) => {
    throw isErrorOf(error, "query", "data", "other") ? new SchemaProblem(located(script, error)) : error;
  });
}
