import { rmSync } from "node:fs";
import { join } from "node:path";
import { contentOf, parseJson } from "@gel-watch/files";
import { fileNameFor, stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import { Gel } from "../cli/gel.ts";
import { errorText } from "../cli/messages.ts";
import { Branches } from "../client/branches.ts";
import { DatabaseError, readHistory } from "../client/connection.ts";
import type { CliTarget, Credentials } from "../client/credentials.ts";
import { cliTarget } from "../client/credentials.ts";
import type { Context } from "../context.ts";
import { RESUME_WRITES, WRITE_IN_SESSION } from "../edgeql/statements.ts";
import type { Dump } from "./dumps.ts";

const markerSchema = z.object({ version: z.literal(1), branch: z.string(), dump: z.string() });

/** In place of a dump's path, where the new branch is that of a `reset`. */
export const NO_DUMP = "";

/** The branch that an `undo` or a `reset` was about to replace when it was cut short, and the dump that it was putting back. */
export function unfinishedReplacement(
  root: string,
  credentials: Credentials,
): z.infer<typeof markerSchema> | undefined {
  return markerSchema.safeParse(parseJson(contentOf(markerPath(root, credentials)))).data;
}

function markerPath(root: string, { host, port, branch }: Credentials): string {
  return join(stateFolder(root), "dumps", `undo-${fileNameFor(JSON.stringify([host, port, branch]))}`);
}

/**
 * Replaces a branch. Wiping it first would leave it empty if what follows then failed. So a new branch is filled beside it, and
 * takes its name once it is whole. The old branch is dumped only after that, when nobody can write to it any more.
 * Every method throws a `DatabaseError`.
 */
export class Replacement {
  readonly #context: Context;
  readonly #credentials: Credentials;
  readonly #branches: Branches;
  readonly #branch: string;
  /** The names that the new branch has before the swap, and the old one after it. */
  readonly #new: string;
  readonly #old: string;

  constructor(context: Context, credentials: Credentials, branch: string) {
    this.#context = context;
    this.#credentials = credentials;
    this.#branches = new Branches(context, { ...credentials, branch });
    this.#branch = branch;
    this.#new = `gel_watch_restored_${fileNameFor(branch)}`;
    this.#old = `gel_watch_replaced_${fileNameFor(branch)}`;
  }

  /** Restores the dump beside the branch, which stays as it is. Returns the dump's head. */
  async load({ file, writesPaused }: Dump): Promise<string> {
    await this.cleanUp();
    await this.#branches.createEmpty(this.#new);
    const { flags, env } = cliTarget({ ...this.#credentials, branch: this.#new });
    const gel = async (...args: string[]): Promise<void> => {
      const { status, stderr } = await new Gel(this.#context).ask([...args, ...flags], env);
      if (status !== 0)
        throw new DatabaseError(`the dump could not be restored: ${errorText(stderr)}`, { kind: "other" });
    };
    await gel("restore", file);
    if (writesPaused) await gel("query", WRITE_IN_SESSION, RESUME_WRITES);
    return (await readHistory(this.#branches.through(this.#new).connection())).head;
  }

  /** Takes a branch that is there as the new one. */
  async adopt(name: string): Promise<void> {
    await this.cleanUp();
    await this.#branches.rename(name, this.#new);
  }

  /** Puts the new branch in the old one's place. After an interruption, calling it again does the steps that are left. */
  async swap(dump: string): Promise<void> {
    const marker = markerPath(this.#context.project.root, this.#credentials);
    try {
      writeAtomically(marker, JSON.stringify({ version: 1, branch: this.#branch, dump }));
    } catch (error) {
      throw new DatabaseError(stateProblem(marker, error, "the branch is not replaced"), { kind: "other" });
    }
    await this.#exchange(this.#new, this.#old);
  }

  /** Takes a swap back, however far it has come. */
  swapBack(): Promise<void> {
    return this.#exchange(this.#old, this.#new);
  }

  /** How `gel` reaches what was the branch before the swap. */
  get replaced(): CliTarget {
    return cliTarget({ ...this.#credentials, branch: this.#old });
  }

  /** Drops the branches that a replacement makes for itself. Call it before a swap, or once what it replaced has been dumped. */
  async cleanUp(): Promise<void> {
    for (const name of await this.#branches.names())
      if (name === this.#new || name === this.#old) await this.#branches.drop(name);
    rmSync(markerPath(this.#context.project.root, this.#credentials), { force: true });
  }

  /** Whether the branch that has the name is the new one. */
  async hasSwapped(): Promise<boolean> {
    const names = await this.#allNames();
    return names.includes(this.#old) && !names.includes(this.#new);
  }

  /** Whether the branch has lost its name. Until then it may be in use, and may have data that no dump has. */
  async hasBegunSwap(): Promise<boolean> {
    return (await this.#allNames()).includes(this.#old);
  }

  /** The server renames no branch through a connection to that branch. */
  async #exchange(coming: string, aside: string): Promise<void> {
    const names = await this.#allNames();
    if (!names.includes(coming)) return;
    if (names.includes(this.#branch)) await this.#branches.through(coming).rename(this.#branch, aside);
    await this.#branches.through(aside).rename(coming, this.#branch);
  }

  #allNames(): Promise<string[]> {
    return this.#branches.names().catch(() => this.#branches.through(this.#new).names());
  }
}
