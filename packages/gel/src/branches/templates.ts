/*
 * A template is a branch with some migration files applied and nothing else. It is named for their text, so it cannot be stale:
 * other files have another template. Nobody is ever pointed at one, and it holds no seed, whose inputs cannot be known.
 *
 * Each has a file in the state folder. Its time says when the template was last used. Its text remembers the DDL from there
 * to the last schema that was asked for, which takes the server seconds to work out.
 */

import { statSync } from "node:fs";
import { join } from "node:path";
import { attempt, contentOf, parseJson, remove } from "@gel-watch/files";
import { sharedRoot } from "@gel-watch/git";
import { fileNameFor, stateFolder, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import type { Branches } from "../client/branches.ts";
import type { Context } from "../context.ts";
import { lock } from "../migration/lock.ts";
import type { SourceFile } from "../schema/files.ts";
import { ownerOf, TemporaryBranch } from "./temporary.ts";

/** Enough to go back and forth between two git branches. A server may allow only a few branches in all. */
const KEPT = 2;

const noteSchema = z.object({ version: z.literal(1), schemaDigest: z.string(), statement: z.nullable(z.string()) });

/** The template for one list of migration files. */
export class Template {
  readonly name: string;
  readonly #context: Context;
  readonly #branches: Branches;
  readonly #prefix: string;
  readonly #folder: string;
  readonly #file: string;

  constructor(context: Context, branches: Branches, migrations: SourceFile[]) {
    this.#context = context;
    this.#branches = branches;
    this.#prefix = `gel_watch_template_${ownerOf(context)}_`;
    this.name = this.#prefix + fileNameFor(JSON.stringify(migrations.map(({ text }) => text))).slice(0, 20);
    this.#folder = join(stateFolder(sharedRoot(context.project.root)), "templates");
    this.#file = join(this.#folder, this.name);
  }

  /** Makes sure that it is there. `fill` applies the files to an empty branch, which gets the template's name only after that. */
  async ensure(fill: (branch: string) => Promise<void>): Promise<void> {
    const branches = this.#branches;
    using _lock = await lock(this.#context, `${this.#folder}-lock`);
    const names = await branches.names();
    await TemporaryBranch.dropLeftovers(this.#context, branches, names);
    attempt(() => writeAtomically(this.#file, contentOf(this.#file) ?? ""));
    if (names.includes(this.name)) return;
    await this.#makeRoom(names);
    await using building = new TemporaryBranch(this.#context, branches);
    await branches.createEmpty(building.name);
    await fill(building.name);
    await branches.rename(building.name, this.name);
    building.keep();
  }

  /** The migration from it to that schema: `null` if it needs none, and `undefined` if that is not known. */
  statementFor(schemaDigest: string): string | null | undefined {
    const note = noteSchema.safeParse(parseJson(contentOf(this.#file))).data;
    return note?.schemaDigest === schemaDigest ? note.statement : undefined;
  }

  remember(schemaDigest: string, statement: string | null): void {
    // Without the file, the server compares the schema each time.
    attempt(() => writeAtomically(this.#file, JSON.stringify({ version: 1, schemaDigest, statement })));
  }

  /** Drops the templates that have gone unused for longest. */
  async #makeRoom(names: string[]): Promise<void> {
    const usedAt = (name: string): number => attempt(() => statSync(join(this.#folder, name)).mtimeMs) ?? 0;
    const others = names.filter((name) => name.startsWith(this.#prefix)).sort((a, b) => usedAt(b) - usedAt(a));
    for (const name of others.slice(KEPT - 1)) {
      await this.#branches.drop(name);
      remove(join(this.#folder, name));
    }
  }
}
