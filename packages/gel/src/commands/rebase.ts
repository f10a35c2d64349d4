import { rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { conflictSides, theirWord } from "@gel-watch/git";
import { failure, type UserError } from "@gel-watch/problems";
import { Scratch } from "../branches/scratch.ts";
import type { DatabaseError } from "../client/connection.ts";
import { isErrorOf } from "../client/connection.ts";
import { needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { checkHistory } from "../migration/history-check.ts";
import { operation } from "../operation.ts";
import type { SchemaChange } from "../plan/changes.ts";
import { changesIn } from "../plan/changes.ts";
import type { Progress } from "../progress.ts";
import type { SourceFile } from "../schema/files.ts";
import { diagnosticAt, readSchemaFiles } from "../schema/files.ts";
import type { Fork, MigrationFile } from "../schema/fork.ts";
import { findFork, renumbered, unnamed } from "../schema/fork.ts";
import { indexOfByte, SchemaProblem } from "../schema/script.ts";
import type { Confirm } from "./common.ts";
import { findServer } from "./common.ts";

/** `refused` is for a no to the question. */
export type RebaseResult = "rebased" | "one-line" | "refused";

/** After a merge, puts one line of migration files after the other. `confirm` is told how, once that has been proved to work. */
export async function rebaseMigrations(context: Context, confirm: Confirm): Promise<RebaseResult> {
  const { project } = context;
  const files = readSchemaFiles(project);
  const fork = findFork(files.migrations.flatMap((file) => bothSides(project.root, file)));
  if (!fork) {
    const problem = await checkHistory(context, files);
    if (problem) throw new SchemaProblem(problem);
    return "one-line";
  }
  const { theirs, ours, why } = chooseSides(context, fork);

  const moved: SourceFile[] = [];
  {
    await using scratch = new Scratch(context, needCredentials(await findServer(context)));
    await operation(context, "rebase", "try the new order on a scratch branch", async (progress) => {
      await scratch.createFrom([...fork.shared, ...theirs], progress);
      for (const [at, file] of ours.entries()) {
        const parent = scratch.head;
        const id = await progress.step(`applying ${file.path}`, scratch.apply(unnamed(file))).catch((error) => {
          throw isErrorOf(error, "query", "data") ? conflict(error, file, theirs) : error;
        });
        moved.push(renumbered(file, fork.shared.length + theirs.length + at + 1, id, parent));
      }
      await compareWithSchema(context, scratch, progress);
    });
  }

  const moves = ours.map(({ name }, at) => `  ${name} becomes ${moved[at]?.name}`);
  const lead = `This keeps ${theirs.map(({ name }) => name).join(", ")}, since ${why}, and puts the rest after that:`;
  if (!(await confirm([lead, ...moves].join("\n")))) return "refused";
  if (!Bun.deepEquals(readSchemaFiles(project).migrations, files.migrations))
    throw failure("the migration files have changed meanwhile", "Rebase again.");
  // Where both lines had a file of one name, that holds git's conflict markers until now.
  const wanted = [...theirs.filter(({ path }) => ours.some((file) => file.path === path)), ...moved];
  for (const { path, text } of wanted) writeFileSync(resolve(project.root, path), text);
  for (const { path } of ours)
    if (![...theirs, ...moved].some((file) => file.path === path)) rmSync(resolve(project.root, path));
  return "rebased";
}

/** Two files of one name come out of a merge as one, with conflict markers. Git still has both. */
function bothSides(root: string, file: SourceFile): SourceFile[] {
  const sides = /^<{7} /m.test(file.text) ? conflictSides(root, file.path) : [];
  return sides.length === 2 ? sides.map((text) => ({ ...file, text })) : [file];
}

function chooseSides(
  { project }: Context,
  { lines }: Fork,
): Record<"theirs" | "ours", MigrationFile[]> & { why: string } {
  const ids = lines.map((line) => line[0]?.id.text ?? "");
  const found = theirWord(project.root, join(project.schemaDir, "migrations"), ids);
  if (found) {
    const [theirs, ours] = found.word === ids[0] ? lines : [lines[1], lines[0]];
    return { theirs, ours, why: found.why };
  }
  const message = `git does not show whether others already have ${lines.map((line) => line[0]?.name).join(" or ")}`;
  throw failure(message, "Commit the one that they have, and not the other. Then rebase again.");
}

/** A difference is no conflict, since the schema may have edits that are in no migration yet. */
async function compareWithSchema({ project }: Context, scratch: Scratch, progress: Progress): Promise<void> {
  try {
    const changes = await scratch.migrateTo(readSchemaFiles(project), progress);
    if (changes.length === 0) return;
    progress.say("The schema has more than these files make. `gel migration create` records it afterwards:");
    for (const { summary } of changes) progress.say(`  ${summary}`);
  } catch (error) {
    if (!(error instanceof SchemaProblem)) throw error;
    progress.say(`The result was not compared with the schema, which has an error: ${error.message}`);
  }
}

/** Names the step of ours that the server has refused, and the last step of theirs that is about the same thing. */
function conflict({ message, facts }: DatabaseError, file: MigrationFile, theirs: MigrationFile[]): UserError {
  const stepsOf = (each: MigrationFile): (SchemaChange & { file: MigrationFile })[] =>
    changesIn(each.text).map((step) => ({ ...step, file: each }));
  const words = new Set(message.match(/[\p{L}\p{N}_]+/gu));
  const isNamed = ({ summary }: SchemaChange): boolean =>
    (/^\S+ ([^:]*)/.exec(summary)?.[1]?.match(/[\p{L}\p{N}_]+/gu) ?? []).slice(-1).some((word) => words.has(word));
  const index = facts.offset === undefined ? -1 : indexOfByte(unnamed(file), facts.offset);
  const [ourSteps, theirSteps] = [stepsOf(file), theirs.flatMap(stepsOf)];
  const mine = ourSteps.findLast(({ offset }) => offset <= index) ?? ourSteps.find(isNamed) ?? ourSteps[0];
  const other =
    theirSteps.findLast(({ subject }) => subject !== "" && subject === mine?.subject) ??
    theirSteps.findLast((step) => isNamed(step) && step.subject.includes(".")) ??
    theirSteps.findLast(isNamed) ??
    theirSteps.findLast(({ subject }) => subject !== "" && mine?.ddl.includes(subject.split(".")[0] ?? ""));
  const shown = [mine, other].flatMap((step) => {
    if (!step) return [];
    const { line } = diagnosticAt(step.file, step.offset, "");
    return `${step.file.path}:${line}: ${step.ddl.replace(/\s+/g, " ")}`;
  });
  const remedy = `No file was changed. Edit that statement in ${file.name} and rebase again, or remove the file and run \`gel migration create\`.`;
  return failure(`${file.name} does not fit after ${theirs.at(-1)?.name}: ${message}`, [...shown, remedy].join("\n"));
}
