import type { EventOf } from "@gel-watch/events";
import { RealProject } from "../real-project.ts";
import { COMMAND, ready } from "../subject.ts";
import { randomInserts } from "./data.ts";
import { Dice } from "./dice.ts";
import type { Model } from "./model.ts";
import { firstModel, schemaText } from "./model.ts";
import { editAtRandom } from "./random-edit.ts";
import { lostFacts, readFacts } from "./stored.ts";

const SCHEMA = "dbschema/default.gel";

/** A role that is no superuser cannot dump, so its first loss has to be refused. That ends a series. */
export const NO_DUMP = /does not have permission to perform dump/;

/** How one save went. */
export interface Verdict {
  edits: string[];
  held: boolean;
  applied: boolean;
  /** What gel-watch said would be lost, and what was in fact. */
  counted: number;
  lost: number;
  faults: string[];
  /** Why it was not applied. */
  refusal?: string;
  /** What became of the statement of a migration file that was pulled. */
  file?: "ran" | "named";
  /** How many of the application's writes the server confirmed meanwhile. */
  writes?: number;
}

/**
 * Saves one random edit after another in two projects that have the same data. A watcher migrates one, and each of its
 * holds is accepted. `gel migrate --dev-mode` migrates the other.
 */
export async function* editSeries(seed: number, length: number): AsyncGenerator<Verdict> {
  await using ours = await RealProject.create();
  await using theirs = await RealProject.create();
  const dice = new Dice(String(seed));
  const ends: EventOf<"run.finished">[] = [];
  let model = firstModel();

  const migrateTheirs = (): ReturnType<RealProject["run"]> => theirs.run("gel", "migrate", "--dev-mode");
  const save = (text: string): void => {
    for (const project of [ours, theirs]) project.write(SCHEMA, text);
  };
  const insert = async (): Promise<void> => {
    const statements = ["configure session set allow_user_specified_id := true", ...randomInserts(model, dice)];
    for (const project of [ours, theirs]) await project.query(...statements);
  };
  /** The end of the migration that this command of gel-watch waits for. */
  const endAfter = async (...commands: string[]): Promise<EventOf<"run.finished">> => {
    for (const command of commands) await ours.run(COMMAND, command);
    const end = ends.splice(0).at(-1);
    if (!end) throw new Error(`no migration ended before gel-watch ${commands.join(" and ")} did`);
    return end;
  };

  // Each of its migrations would compile every earlier insert again.
  await theirs.query("configure current branch set auto_rebuild_query_cache := false");
  save(schemaText(model));
  await using _watcher = await ready(ours.root, ["--json", "--migrate", "--data-loss", "ask"], (line) => {
    const event = JSON.parse(line);
    if (event.type === "run.finished") ends.push(event);
  });
  const [start, theirStart] = await Promise.all([endAfter("wait"), migrateTheirs()]);
  if (start.status !== "ok" || theirStart.status !== 0) {
    throw new Error(`the first migration failed: ${start.diagnostic?.message ?? theirStart.stderr}`);
  }
  await insert();

  async function judge(edited: Model, edits: string[]): Promise<Verdict> {
    const before = await readFacts(ours, model);
    save(schemaText(edited));
    const [first, gel] = await Promise.all([endAfter("wait"), migrateTheirs()]);
    const held = first.status === "held";
    const lostWhileHeld = held && lostFacts(before, await readFacts(ours, model)).length > 0;
    const end = held ? await endAfter("accept", "wait") : first;
    const applied = end.status === "ok";
    const lost = lostFacts(before, await readFacts(ours, applied ? edited : model));
    const counted = held ? (first.losses ?? []).reduce((sum, { count }) => sum + count, 0) : 0;
    const couldNotDump = NO_DUMP.test(end.diagnostic?.message ?? "");
    const difference = !couldNotDump && (await schemaDifference(ours, theirs));
    const faults = [
      lostWhileHeld && "data went while the migration was held",
      lost.length > counted && `not all were counted of: ${lost.map(({ key }) => key).join("; ")}`,
      !couldNotDump &&
        applied !== (gel.status === 0) &&
        `gel exited with ${gel.status}, and gel-watch's run is ${end.status}: ${gel.stderr}`,
      difference,
    ].filter((fault) => fault !== false);
    if (faults.length > 0) faults.push(`from:\n${schemaText(model)}to:\n${schemaText(edited)}`);
    return { edits, held, applied, counted, lost: lost.length, faults, refusal: end.diagnostic?.message };
  }

  for (let saves = 0, last = model; saves < length; ) {
    const edited = structuredClone(model);
    const edits = Array.from({ length: dice.chance(0.25) ? 2 : 1 }, () => editAtRandom(edited, dice, schemaText));
    // Two edits can cancel out, and a save that changes nothing has no run.
    if (schemaText(edited) === schemaText(last)) continue;
    saves++;
    last = edited;
    const verdict = await judge(edited, edits);
    yield verdict;
    if (verdict.faults.length > 0 || NO_DUMP.test(verdict.refusal ?? "")) return;
    if (!verdict.applied) continue;
    model = edited;
    await insert();
  }
}

/** `false` where the schemas are the same. */
async function schemaDifference(...projects: RealProject[]): Promise<string | false> {
  // A migration is named by a digest of its DDL and its parent. So the same names spare the server two slow descriptions.
  const names = await Promise.all(projects.map((project) => project.query<string>("select schema::Migration.name")));
  if (new Set(names.map((each) => each.sort().join())).size === 1) return false;
  const [a, b] = await Promise.all(projects.map((project) => project.gel("describe", "schema")));
  return a !== b && `the schemas differ:\n${a}\n${b}`;
}
