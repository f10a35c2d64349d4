import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sharedRoot } from "@gel-watch/git";
import { fileNameFor, stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import { DatabaseError } from "../client/connection.ts";
import type { Address } from "../client/target.ts";
import { serverOf } from "../client/target.ts";
import type { Context } from "../context.ts";
import { lock } from "../migration/lock.ts";

const schema = z.object({
  version: z.literal(1),
  /** Each git branch's database branch. `made` says that following made it, and only such a one may be pruned. */
  pairs: z.array(z.object({ git: z.string(), database: z.string(), made: z.boolean() })),
  /** For each checkout's root, the git branch that it was last switched for. A `gel branch switch` stands until the next. */
  followed: z.record(z.string(), z.string()),
});

export type Pair = z.infer<typeof schema>["pairs"][number];

/** A work tree that begins with a detached `HEAD` goes by this and its root. No git branch has a colon in its name. */
export const WORK_TREE = "worktree:";

/** Which git branch has which branch of one server. All work trees of a repository share it, so it is open under a lock. */
export class FollowRecord implements Disposable {
  pairs: Pair[] = [];
  followed: Record<string, string> = {};
  readonly #path: string;
  readonly #lock: Disposable;

  /** Throws a `DatabaseError`. */
  static async open(context: Context, address: Address): Promise<FollowRecord> {
    const folder = join(stateFolder(sharedRoot(context.project.root)), "follow-git");
    const path = join(folder, `${fileNameFor(serverOf(address))}.json`);
    const record = new FollowRecord(path, await lock(context, `${folder}-lock`));
    try {
      if (existsSync(path)) Object.assign(record, schema.parse(JSON.parse(readFileSync(path, "utf8"))));
      return record;
    } catch {
      record[Symbol.dispose]();
      const hint = "Remove it. The current git branch then keeps the current database branch, as at the first start.";
      throw new DatabaseError(`${path} cannot be read, so git is not followed`, { kind: "other", hint });
    }
  }

  private constructor(path: string, lock: Disposable) {
    this.#path = path;
    this.#lock = lock;
  }

  /** Throws a `DatabaseError`. */
  save(): void {
    try {
      writeAtomically(this.#path, JSON.stringify({ version: 1, pairs: this.pairs, followed: this.followed }));
    } catch (error) {
      throw new DatabaseError(stateProblem(this.#path, error, "git is not followed"), { kind: "other" });
    }
  }

  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}
