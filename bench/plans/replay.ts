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
  faults: string[];
}

/**
 * Replays a history. A real schema takes the server up to a minute to compile, so it compares once after
 * all of a commit's edits that can be planned from the edit, and it plans the others together.
 */
export async function* replay(revisions: Revision[]): AsyncGenerator<Replayed> {
  await using cleanUp = new AsyncDisposableStack();
  let branch = cleanUp.use(await JudgedBranch.create());
  for (const [at, { commit, schema, queries }] of revisions.entries()) {
    const before = branch.schema;
    // There is no edit that leads to the first schema.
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
      if (result.fromEdit > had && !(await branch.hasItsSchema())) result.faults.push("the server finds more to do");
      // The edits that were refused may have needed one of those that are the server's.
      if (!isFirst || forServer.size === 0 || forServer.size === changes.length) break;
      declarations = [...forServer].reduce((list, change) => change(list), declarations);
      if (await branch.migrateByServer([textOf(declarations)], true)) break;
      changes = changes.filter((change) => !forServer.has(change));
    }
    const isDone = before.length > 0 && changes.length === 0;
    const refusal = isDone ? undefined : await branch.migrateByServer(schema, before.length > 0);
    if (isDone) branch.schema = schema;
    if (refusal) {
      branch = cleanUp.use(await JudgedBranch.create());
      await branch.migrateByServer(schema);
    } else {
      const typesAfter = await branch.describe(others);
      const { faults } = judgeChoice({ before, after: schema, queries: others, typesBefore, typesAfter });
      result.described = others.length;
      result.faults.push(...faults);
    }
    if (at === revisions.length - 1) result.faults.push(...(await createMigration(branch)));
    yield { ...result, refusal };
  }
}
