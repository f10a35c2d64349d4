import { chmodSync, closeSync, fsyncSync, mkdirSync, openSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { contentOf, numbersIn, parseJson, remove } from "@gel-watch/files";
import { readProcess } from "@gel-watch/runner";
import { stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import { Gel } from "../cli/gel.ts";
import { classify, errorText } from "../cli/messages.ts";
import { DatabaseError } from "../client/connection.ts";
import type { CliTarget } from "../client/credentials.ts";
import type { BranchName } from "../client/target.ts";
import type { Context } from "../context.ts";

const KEPT = 5;
const DUMP_FILE = "branch.dump";
const ABOUT_FILE = "about.json";

export const lossesSchema = z.array(z.object({ subject: z.string(), count: z.number() }));

const aboutSchema = z.object({
  version: z.literal(1),
  /** The branch's label. */
  branch: z.string(),
  /** A dump only ever goes back to the branch that it came from. The oldest dumps have only the label to go by. */
  address: z.optional(z.string()),
  time: z.string(),
  /** What the migration after it lost. Empty for the dump that `undo` makes. */
  losses: lossesSchema,
  /** Set where the command that followed was no migration, and no `undo`. */
  before: z.optional(z.enum(["reset", "prune"])),
  /** Set where that migration was `gel`'s, so that its losses are not known. */
  uncounted: z.optional(z.boolean()),
  /** Until a commit is known to have followed the dump, the head that it was made at. */
  pendingFrom: z.optional(z.string()),
  /** Set where the dump is of a branch that we had made read-only for the moment. */
  writesPaused: z.optional(z.boolean()),
});

export type Dump = z.infer<typeof aboutSchema> & { number: number; file: string };

/** A branch's dumps, newest first. Each is a folder that is named by a rising number, since the clock can go back. */
export function listDumps(root: string, { label, address }: BranchName): Dump[] {
  return numbersIn(dumpsFolder(root)).flatMap((number) => {
    const folder = join(dumpsFolder(root), String(number));
    const about = aboutSchema.safeParse(parseJson(contentOf(join(folder, ABOUT_FILE)))).data;
    if (!about || ![label, address].includes(about.address ?? about.branch)) return [];
    return { ...about, number, file: join(folder, DUMP_FILE) };
  });
}

/** Dumps a branch. The folder gets its name last, so a dump is whole or absent. Throws a `DatabaseError`. */
export async function makeDump(
  context: Context,
  { flags, env }: CliTarget,
  { label, address }: BranchName,
  about: Pick<Dump, "losses" | "before" | "uncounted" | "pendingFrom" | "writesPaused">,
): Promise<Dump> {
  const dumps = dumpsFolder(context.project.root);
  const partial = join(dumps, `partial-${process.pid}`);
  const gel = new Gel(context);
  try {
    mkdirSync(dumps, { recursive: true, mode: 0o700 });
    removeLeftovers(dumps);
    mkdirSync(partial, { mode: 0o700 });
    const file = join(partial, DUMP_FILE);
    // Without the secrets, putting the dump back would take the keys of the auth and AI extensions away.
    const { status, stderr } = await gel.ask(["dump", ...flags, "--include-secrets", file], env);
    if (status !== 0) {
      const kind = classify(stderr) === "unreachable" ? "unreachable" : "other";
      throw new DatabaseError(`the branch could not be dumped, so nothing was dropped: ${errorText(stderr)}`, { kind });
    }
    chmodSync(file, 0o600);
    const descriptor = openSync(file, "r+");
    fsyncSync(descriptor);
    closeSync(descriptor);
    const stamped = { version: 1 as const, branch: label, address, ...about, time: new Date().toISOString() };
    writeFileSync(join(partial, ABOUT_FILE), JSON.stringify(stamped), { mode: 0o600, flush: true });
    const number = (numbersIn(dumps)[0] ?? 0) + 1;
    const folder = join(dumps, String(number));
    renameSync(partial, folder);
    return { ...stamped, number, file: join(folder, DUMP_FILE) };
  } catch (error) {
    remove(partial);
    if (error instanceof DatabaseError) throw error;
    throw new DatabaseError(stateProblem(dumps, error, "there is no dump, and nothing was dropped"), { kind: "other" });
  }
}

/** Decides on the dumps that wait for their migration's commit: those that are void go. Then only the newest few are kept. */
export function settleDumps(root: string, branch: BranchName, isVoid = (_: Dump): boolean => false): void {
  let kept = 0;
  for (const dump of listDumps(root, branch)) {
    const { pendingFrom, file, number, ...about } = dump;
    if ((pendingFrom !== undefined && isVoid(dump)) || ++kept > KEPT) removeDump(file);
    else if (pendingFrom !== undefined) writeAtomically(join(dirname(file), ABOUT_FILE), JSON.stringify(about));
  }
}

function dumpsFolder(root: string): string {
  return join(stateFolder(root), "dumps");
}

/** What a process left that was killed while it dumped. */
function removeLeftovers(dumps: string): void {
  for (const name of readdirSync(dumps)) {
    const pid = Number(/^partial-(\d+)$/.exec(name)?.[1]);
    if (pid === process.pid || (pid > 0 && readProcess(pid) === "gone")) remove(join(dumps, name));
  }
}

/** The description goes first, so that a folder which is half removed is no longer listed. */
function removeDump(file: string): void {
  remove(join(dirname(file), ABOUT_FILE));
  remove(dirname(file));
}
