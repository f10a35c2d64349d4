import { mayAlter, Outline } from "@gel-watch/sdl";
import type { Change, Revision } from "./history.ts";
import { changesBetween, declarationsOf, textOf } from "./history.ts";
import { JudgedBranch, judgeChoice } from "./judge.ts";
import { createMigration } from "./random-series.ts";

/** How one commit went. */
export interface Replayed {
  commit: string;
  edits: number;
  fromEdit: number;
  /** How many queries were left out, and so were described before and after. */
  described: number;
  /** Why the server would not go on to this commit's schema. The replay then starts again from it. */
  refusal?: string;
  /** Set where a fault did not come again on a new branch, so that an earlier plan of the server's was its cause. */
  wasSpoilt?: boolean;
  faults: string[];
}

/**
 * Replays a history. A real schema takes the server up to a minute to compile, so it compares once after all of a commit's
 * edits that can be planned from the edit, and it plans the others together.
 */
export async function* replay([first, ...revisions]: Revision[]): AsyncGenerator<Replayed> {
  await using cleanUp = new AsyncDisposableStack();
  async function branchWith(schema: string[]): Promise<JudgedBranch> {
    const created = cleanUp.use(await JudgedBranch.create());
    await created.migrateByServer(schema);
    return created;
  }

  let branch = await branchWith(first?.schema ?? []);
  for (const revision of revisions) {
    const before = branch.schema;
    let result = await replayCommit(branch, revision);
    if (result.faults.length > 0) {
      // Some of the server's own plans leave a difference. To compare after each of them would double the time.
      branch = await branchWith(before);
      result = await replayCommit(branch, revision);
      result.wasSpoilt = result.faults.length === 0;
    }
    if (result.refusal || result.faults.length > 0) branch = await branchWith(revision.schema);
    if (revision === revisions.at(-1)) result.faults.push(...(await createMigration(branch)));
    yield result;
  }
}

async function replayCommit(branch: JudgedBranch, { commit, schema, queries }: Revision): Promise<Replayed> {
  const before = branch.schema;
  let changes = before.length > 0 ? changesBetween(before, schema) : [];
  const result = { commit, edits: changes.length, fromEdit: 0, described: 0, faults: [] as string[] };
  const [old, now] = [new Outline(before), new Outline(schema)];
  // A query that was picked cannot have been left out.
  const others = changes.length > 0 ? queries.filter((query) => !mayAlter(old, now, query)) : [];
  const typesBefore = await branch.describe(others);

  let declarations = declarationsOf(before);
  for (let isFirst = true; changes.length > 0; isFirst = false) {
    const [had, forServer] = [result.fromEdit, new Set<Change>()];
    // One declaration may need another, so they are tried until no more goes through.
    for (let left = -1; left !== changes.length; ) {
      left = changes.length;
      for (const change of changes) {
        const after = [textOf(change(declarations))];
        const plan = await branch.planFromEdit(after);
        if (plan) forServer.delete(change);
        else forServer.add(change);
        if (!plan || (await branch.apply(plan, after))) continue;
        declarations = change(declarations);
        changes = changes.filter((other) => other !== change);
        result.fromEdit++;
      }
    }
    if (result.fromEdit > had && !(await branch.hasItsSchema()))
      return { ...result, faults: ["the server finds more to do"] };
    // The edits that were refused may have needed one of those that are the server's.
    if (!isFirst || forServer.size === 0 || forServer.size === changes.length) break;
    declarations = [...forServer].reduce((list, change) => change(list), declarations);
    if (await branch.migrateByServer([textOf(declarations)])) break;
    changes = changes.filter((change) => !forServer.has(change));
  }

  const refusal = before.length > 0 && changes.length === 0 ? undefined : await branch.migrateByServer(schema);
  if (refusal) return { ...result, refusal };
  branch.schema = schema;
  const typesAfter = await branch.describe(others);
  const { faults } = judgeChoice({ before, after: schema, queries: others, typesBefore, typesAfter });
  return { ...result, described: others.length, faults };
}
