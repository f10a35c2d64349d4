import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { quoteName } from "@gel-watch/sdl";
import { fileNameFor, stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import { Gel } from "../cli/gel.ts";
import { errorText } from "../cli/messages.ts";
import { cliConnection } from "../client/cli-connection.ts";
import type { Connection } from "../client/connection.ts";
import { DatabaseError, readHistory } from "../client/connection.ts";
import type { CliTarget, Credentials } from "../client/credentials.ts";
import { cliTarget } from "../client/credentials.ts";
import type { Context } from "../context.ts";
import { RESUME_WRITES, WRITE_IN_SESSION } from "../edgeql/statements.ts";
import type { Dump } from "./dumps.ts";

const markerSchema = z.object({ version: z.literal(1), branch: z.string(), dump: z.string() });

/** The branch that an `undo` was about to replace when it was cut short, and the dump that it was putting back. */
export function unfinishedUndo(root: string, credentials: Credentials): z.infer<typeof markerSchema> | undefined {
  try {
    return markerSchema.parse(JSON.parse(readFileSync(markerPath(root, credentials), "utf8")));
  } catch {
    return undefined;
  }
}

function markerPath(root: string, { host, port, branch }: Credentials): string {
  return join(stateFolder(root), "dumps", `undo-${fileNameFor(JSON.stringify([host, port, branch]))}`);
}

/**
 * Replaces a branch with a dump. `gel restore` needs an empty branch, and wiping the user's first would leave it empty
 * if the restore then failed. So the dump goes into a new branch, which takes the old one's name once it is whole. The old
 * branch is dumped only after that, when nobody can write to it any more.
 * Every method throws a `DatabaseError`.
 */
export class BranchRestore {
  readonly #context: Context;
  readonly #credentials: Credentials;
  readonly #branch: string;
  readonly #restored: string;
  readonly #replaced: string;

  constructor(context: Context, credentials: Credentials, branch: string) {
    this.#context = context;
    this.#credentials = credentials;
    this.#branch = branch;
    this.#restored = `gel_watch_restored_${fileNameFor(branch)}`;
    this.#replaced = `gel_watch_replaced_${fileNameFor(branch)}`;
  }

  /** Restores the dump beside the branch, which stays as it is. Returns the dump's head. */
  async load({ file, writesPaused }: Dump): Promise<string> {
    await this.cleanUp();
    await this.#on(this.#branch).execute(`create empty branch ${quoteName(this.#restored)}`);
    const { flags, env } = cliTarget({ ...this.#credentials, branch: this.#restored });
    const gel = async (...args: string[]): Promise<void> => {
      const { status, stderr } = await new Gel(this.#context).ask([...args, ...flags], env);
      if (status !== 0)
        throw new DatabaseError(`the dump could not be restored: ${errorText(stderr)}`, { kind: "other" });
    };
    await gel("restore", file);
    if (writesPaused) await gel("query", WRITE_IN_SESSION, RESUME_WRITES);
    return (await readHistory(this.#on(this.#restored))).head;
  }

  /** Puts what was loaded in the branch's place. After an interruption, calling it again does the steps that are left. */
  async swap(dump: string): Promise<void> {
    const marker = markerPath(this.#context.project.root, this.#credentials);
    try {
      writeAtomically(marker, JSON.stringify({ version: 1, branch: this.#branch, dump }));
    } catch (error) {
      throw new DatabaseError(stateProblem(marker, error, "the branch is not replaced"), { kind: "other" });
    }
    const names = await this.#allNames();
    // The server renames no branch through a connection to that branch.
    const rename = (from: string, to: string, through: string): Promise<unknown> =>
      this.#on(through).execute(`alter branch ${quoteName(from)} force rename to ${quoteName(to)}`);
    if (names.includes(this.#restored)) {
      if (names.includes(this.#branch)) await rename(this.#branch, this.#replaced, this.#restored);
      await rename(this.#restored, this.#branch, this.#replaced);
    }
  }

  /** How `gel` reaches what was the branch before the swap. */
  get replaced(): CliTarget {
    return cliTarget({ ...this.#credentials, branch: this.#replaced });
  }

  /** Drops the branches that a restore makes for itself. Call it before a swap, or once what it replaced has been dumped. */
  async cleanUp(): Promise<void> {
    await this.#dropLeftovers();
    rmSync(markerPath(this.#context.project.root, this.#credentials), { force: true });
  }

  /** Whether the branch that has the name is the restored one. */
  async hasSwapped(): Promise<boolean> {
    const names = await this.#allNames();
    return names.includes(this.#replaced) && !names.includes(this.#restored);
  }

  /** Whether the branch has lost its name. Until then it may be in use, and may have data that no dump has. */
  async hasBegunSwap(): Promise<boolean> {
    return (await this.#allNames()).includes(this.#replaced);
  }

  #allNames(): Promise<string[]> {
    return this.#branchNames(this.#branch).catch(() => this.#branchNames(this.#restored));
  }

  async #dropLeftovers(): Promise<void> {
    for (const name of await this.#branchNames(this.#branch)) {
      if (name === this.#restored || name === this.#replaced) {
        await this.#on(this.#branch).execute(`drop branch ${quoteName(name)} force`);
      }
    }
  }

  #branchNames(through: string): Promise<string[]> {
    return this.#on(through).rows<string>("select sys::Database.name");
  }

  /** Ctrl-C must not come between the two renames, so it does not stop these short statements. */
  #on(branch: string): Connection {
    const { flags, env } = cliTarget({ ...this.#credentials, branch });
    return cliConnection(new Gel({ ...this.#context, signal: new AbortController().signal }), flags, env);
  }
}
