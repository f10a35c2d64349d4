import { DatabaseError } from "../../packages/gel/src/client/connection.ts";
import { Dice } from "../edits/dice.ts";
import { RealProject } from "../real-project.ts";
import type { Judgement } from "./judge.ts";
import { JudgedBranch } from "./judge.ts";
import { editEveryday, firstSchema, insertInto, randomQuery, readAll, textsOf } from "./random-schema.ts";

const KEPT_QUERIES = 4;
/** The others leave every stored value as it is, whoever plans them. */
const TOUCHES_DATA = /propert|link|member|default/;

export interface RandomEdit extends Judgement {
  what: string;
  /** Whether the server planned it, and its own plan left a difference. The series then ends. */
  isSpoilt: boolean;
}

/** One random edit after another, on a branch with data. The last judgement also says whether `gel migration create` works. */
export async function* randomSeries(seed: number, length: number): AsyncGenerator<RandomEdit> {
  await using branch = await JudgedBranch.create();
  const dice = new Dice(`plans ${seed}`);
  let [schema, queries] = [firstSchema(), [] as string[]];
  const insert = async (name: string): Promise<void> => {
    const type = schema.types.find((each) => each.name === name && !each.abstract);
    // A constraint may well refuse it.
    await branch.connection.execute(type ? insertInto(type, schema, dice) : "select 1").catch((error) => {
      if (!(error instanceof DatabaseError) || error.facts.kind !== "data") throw error;
    });
  };
  await branch.migrateByServer(textsOf(schema));
  for (const name of ["default::User", "default::User", "shop::Item"]) await insert(name);

  for (let count = 1; count <= length; count++) {
    const edited = structuredClone(schema);
    const { what, focus } = editEveryday(edited, dice);
    const old = schema.types.find(({ name }) => name === focus.name) ?? focus;
    queries = [...queries.slice(1 - KEPT_QUERIES), randomQuery(old, schema, dice)];
    const readData = TOUCHES_DATA.test(what) ? readAll(focus) : undefined;
    const judgement = await branch.judge({ after: textsOf(edited), queries, readData });
    if (judgement.faults.length > 0) judgement.faults.push(`from:\n${textsOf(schema)}to:\n${textsOf(edited)}`);
    if (judgement.planned !== "refused") schema = edited;
    if (judgement.planned !== "refused" && dice.chance(0.3)) await insert(dice.pick(schema.types)?.name ?? "");
    // Some of the server's own plans do not lead to the schema. Nothing could be judged after one.
    const isSpoilt = judgement.planned === "by-server" && !(await branch.hasItsSchema());
    if (count === length && !isSpoilt) judgement.faults.push(...(await createMigration(branch)));
    yield { ...judgement, what, isSpoilt };
    if (isSpoilt) return;
  }
}

/** What `gel migration create` has against the branch. */
export async function createMigration({ name, schema }: JudgedBranch): Promise<string[]> {
  const project = RealProject.onBranch(name);
  for (const [at, text] of schema.entries()) project.write(`dbschema/${at}.gel`, text);
  const { status, stderr } = await project.run("gel", "migration", "create", "--non-interactive");
  return status === 0 ? [] : [`gel migration create failed: ${stderr}`];
}
