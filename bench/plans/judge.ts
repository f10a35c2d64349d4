/* Holds one plan from an edit, and the choice of queries, to what a real server says. */
import { readFileSync } from "node:fs";
import { mayAlter } from "@gel-watch/sdl";
import * as gel from "gel";
import { connect } from "../../packages/gel/src/client/binary-connection.ts";
import type { Connection } from "../../packages/gel/src/client/connection.ts";
import { DatabaseError, readHistory } from "../../packages/gel/src/client/connection.ts";
import { suspectsOf } from "../../packages/gel/src/plan/breaks.ts";
import { checkSyntax, mistakeIn, planEdit } from "../../packages/gel/src/plan/from-edit.ts";
import type { Plan } from "../../packages/gel/src/plan/plan.ts";
import { hasSchema, planSchema } from "../../packages/gel/src/plan/plan.ts";
import { tryPlan } from "../../packages/gel/src/plan/transactions.ts";
import { Progress } from "../../packages/gel/src/progress.ts";
import type { SourceFile } from "../../packages/gel/src/schema/files.ts";
import { outlineOf, SchemaProblem } from "../../packages/gel/src/schema/script.ts";

const CREDENTIALS = process.env.GEL_TEST_CREDENTIALS ?? "";

const asFiles = (texts: string[]): SourceFile[] => texts.map((text, at) => ({ name: `${at}`, path: `${at}`, text }));

/** How one edit went. */
export interface Judgement {
  /** `refused` is for an edit that the server does not take either. */
  planned: "from-edit" | "by-server" | "refused";
  /** The queries, by their index, whose types the server says are different now, and those that it says are broken. */
  altered: number[];
  broken: number[];
  /** How many queries were picked to be generated again. */
  picked: number;
  faults: string[];
}

interface Question {
  after: string[];
  queries: string[];
  /** Reads what is stored, under the new schema. With it, the plan has to leave what the server's own would. */
  readData?: string;
}

/** A branch of its own on the server that `GEL_TEST_CREDENTIALS` names, which goes from one schema to the next. */
export class JudgedBranch {
  schema: string[] = [];
  readonly name: string;
  readonly connection: Connection;
  readonly #admin: gel.Client;
  /** A client remembers an enum's members, so each schema gets a new one. */
  #client?: gel.Client;
  /** What the server says of each query under `schema`. `undefined` stands for an error. */
  #types = new Map<string, string | undefined>();

  static async create(name = `plans_${crypto.randomUUID().slice(0, 8)}`): Promise<JudgedBranch> {
    const admin = gel.createClient({ credentialsFile: CREDENTIALS });
    await admin.execute(`create empty branch ${name}`);
    const credentials = { ...JSON.parse(readFileSync(CREDENTIALS, "utf8")), branch: name };
    const connection = await connect(credentials, "migration", new AbortController().signal);
    return new JudgedBranch(name, connection, admin);
  }

  private constructor(name: string, connection: Connection, admin: gel.Client) {
    [this.name, this.connection, this.#admin] = [name, connection, admin];
  }

  /** Migrates as dev mode does. Returns the server's objection, if it has one. */
  async migrateByServer(after: string[]): Promise<string | undefined> {
    const plan = await orRefusal(this.#planByServer(after));
    return plan instanceof Error ? plan.message : this.apply(plan, after);
  }

  async planFromEdit(after: string[]): Promise<Plan | undefined> {
    const { head } = await readHistory(this.connection);
    return planEdit(outlineOf(asFiles(this.schema)), outlineOf(asFiles(after)), asFiles(after), head);
  }

  /** Returns the server's objection, if it has one. */
  async apply(plan: Plan, after: string[]): Promise<string | undefined> {
    const result = plan.changes.length > 0 && (await orRefusal(this.connection.execute(plan.statement)));
    if (result instanceof Error) return result.message;
    this.schema = after;
    this.#types.clear();
    await this.#client?.close();
    this.#client = undefined;
    return undefined;
  }

  /** The server's full comparison. */
  hasItsSchema(): Promise<boolean> {
    return this.#rolledBack(hasSchema(this.connection, this.schema));
  }

  /** Makes the edit in the way that a watcher would. */
  async judge({ after, queries, readData }: Question): Promise<Judgement> {
    const [before, typesBefore] = [this.schema, await this.describe(queries)];
    const faults: string[] = [];
    const tried = await this.#try(after, queries);
    if (tried.plan && readData) {
      const [ours, theirs] = [tried.plan, await this.#planByServer(after)];
      const [left, right] = [await this.#dataAfter(ours, readData), await this.#dataAfter(theirs, readData)];
      if (left !== right) faults.push(`the data differs:\n${left}\n${right}`);
    }
    const refusal = await (tried.plan ? this.apply(tried.plan, after) : this.migrateByServer(after));
    if (tried.refusal && !refusal) faults.push(`the server takes an edit that was refused: ${tried.refusal}`);
    if (refusal) return { planned: "refused", altered: [], broken: [], picked: 0, faults };
    if (tried.plan && !(await this.hasItsSchema()))
      faults.push(`the server finds more to do:\n${tried.plan.statement}`);

    const choice = judgeChoice({ before, after, queries, typesBefore, typesAfter: await this.describe(queries) });
    if (tried.plan && tried.breaks?.join() !== choice.broken.join())
      faults.push(`it said that it breaks [${tried.breaks}], and it broke [${choice.broken}]:\n${queries.join("\n")}`);
    return { ...choice, planned: tried.plan ? "from-edit" : "by-server", faults: [...faults, ...choice.faults] };
  }

  /** The types that `@gel/generate` would give each query. */
  async describe(queries: string[]): Promise<(string | undefined)[]> {
    for (const query of queries.filter((each) => !this.#types.has(each))) {
      this.#client ??= gel.createClient({ credentialsFile: CREDENTIALS, branch: this.name });
      const types = await gel.$.analyzeQuery(this.#client, query).catch((error) => {
        if (!(error instanceof gel.GelError) || error instanceof gel.ClientError) throw error;
      });
      this.#types.set(query, types ? JSON.stringify([types.args, types.result, types.cardinality]) : undefined);
    }
    return queries.map((query) => this.#types.get(query));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.connection.close();
    await this.#client?.close();
    await this.#admin.execute(`drop branch ${this.name} force`);
    await this.#admin.close();
  }

  /** With neither a plan nor a refusal, the edit is left to the server. */
  async #try(after: string[], queries: string[]): Promise<{ plan?: Plan; breaks?: number[]; refusal?: string }> {
    const { connection } = this;
    const plan = await this.planFromEdit(after);
    if (!plan) return {};
    const suspects = suspectsOf(plan, asFiles(queries), outlineOf(asFiles(this.schema)), outlineOf(asFiles(after)));
    const alone = { connection, other: () => Promise.reject(new Error("nothing else takes locks here")) };
    const trial = await orRefusal(
      checkSyntax(connection, asFiles(after)).then(() => tryPlan(alone, plan, new Set(), suspects)),
    );
    if (!(trial instanceof Error)) return { plan, breaks: trial.breaks.map(({ file }) => Number(file)) };
    const isSure = trial instanceof SchemaProblem || trial.facts.kind === "data" || mistakeIn(plan, trial);
    return isSure ? { refusal: trial.message } : {};
  }

  async #planByServer(after: string[]): Promise<Plan> {
    const { head } = await readHistory(this.connection);
    const silent = new Progress({ print: async () => {} });
    return (await this.#rolledBack(planSchema(this.connection, asFiles(after), head, silent))).plan;
  }

  async #dataAfter({ statement }: Plan, readData: string): Promise<string> {
    await this.connection.execute("START TRANSACTION");
    const rows = await this.#rolledBack(this.connection.rows(`${statement};\n${readData}`));
    const sorted = (_key: string, value: unknown): unknown => {
      if (Array.isArray(value)) return value.map((item) => JSON.stringify(item, sorted)).sort();
      return value instanceof Object ? Object.fromEntries(Object.entries(value).sort()) : value;
    };
    return JSON.stringify(rows, sorted).replaceAll("\\", "");
  }

  #rolledBack<Result>(work: Promise<Result>): Promise<Result> {
    return work.finally(() => this.connection.execute("ROLLBACK"));
  }
}

interface Described {
  before: string[];
  after: string[];
  queries: string[];
  typesBefore: (string | undefined)[];
  typesAfter: (string | undefined)[];
}

/** Whether a query was left out although its types have changed. */
export function judgeChoice({
  before,
  after,
  queries,
  typesBefore,
  typesAfter,
}: Described): Omit<Judgement, "planned"> {
  const [old, now] = [outlineOf(asFiles(before)), outlineOf(asFiles(after))];
  const where = (test: (at: number) => boolean): number[] => [...queries.keys()].filter(test);
  const picked = where((at) => mayAlter(old, now, queries[at] ?? ""));
  const altered = where((at) => typesBefore[at] !== typesAfter[at]);
  const faults = altered.flatMap((at) => (picked.includes(at) ? [] : `this was left out: ${queries[at]}`));
  return { altered, broken: altered.filter((at) => !typesAfter[at]), picked: picked.length, faults };
}

function orRefusal<Result>(work: Promise<Result>): Promise<Result | DatabaseError | SchemaProblem> {
  return work.catch((error) => {
    if (error instanceof SchemaProblem || (error instanceof DatabaseError && !error.passes)) return error;
    throw error;
  });
}
