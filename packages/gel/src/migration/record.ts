import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { HOOK_NAMES } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { attempt, contentOf, parseJson } from "@gel-watch/files";
import { fileNameFor, stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import * as z from "zod/mini";
import type { BranchName } from "../client/target.ts";
import type { Context } from "../context.ts";
import { lossesSchema } from "../dumps/dumps.ts";
import type { SchemaFiles } from "../schema/files.ts";

const schema = z.object({
  version: z.literal(1),
  /** What the last success left. It counts only while the files and the head are still these. */
  inStep: z.optional(
    z.object({
      digest: z.string(),
      head: z.string(),
      schemaDigest: z.optional(z.string()),
      /** The texts of the schema's files, from which the next edit is planned. */
      schema: z.optional(z.array(z.string())),
      /** Set after a plan from the edit, until the server has compared the whole schema. */
      unchecked: z.optional(z.boolean()),
    }),
  ),
  /** The after-hooks that have not succeeded since the schema changed. */
  dueHooks: z.array(z.enum(HOOK_NAMES)),
  /** The subjects whose loss was undone, and has not been accepted since. */
  undone: z.array(z.string()),
  /** The head that the last `undo` or `reset` left. A watcher does not take that for someone else's change. */
  undoneTo: z.optional(z.string()),
  /** Whether `force_database_error` may have been left on the branch. */
  errorForced: z.optional(z.boolean()),
  /** Whether the branch may have been left read-only. */
  writesPaused: z.optional(z.boolean()),
  /** The name of a copy of the branch that may have been left on the server. */
  trialCopy: z.optional(z.string()),
  /** Whether a commit was sent, and has had no answer. */
  committing: z.optional(z.boolean()),
  /** Set from just before the commit of a migration that loses data, until the user has been told. In the code it is `unreportedLoss`. */
  untold: z.optional(z.object({ head: z.string(), dump: z.string(), losses: lossesSchema })),
});

type StoredContent = z.infer<typeof schema>;
type Content = Omit<StoredContent, "untold"> & { unreportedLoss?: StoredContent["untold"] };
export type LastSuccess = NonNullable<Content["inStep"]>;

/** What to record of a branch that has these files' schema at this head. */
export function successOf({ digest, schemaDigest, schema }: SchemaFiles, head: string): LastSuccess {
  return { digest, schemaDigest, head, schema: schema.map(({ text }) => text) };
}

/** By their paths. A record that cannot be written lives only here. */
const records = new Map<string, MigrationRecord>();

/** What is remembered of one branch across restarts. It is read each time, since `undo` writes it too. */
export class MigrationRecord {
  readonly #path: string;
  readonly #events: EventStream;
  /** Stands in for the file while that cannot be written. */
  #unwritten?: Content;

  static of({ project, runs }: Context, { label, address }: BranchName): MigrationRecord {
    const pathOf = (name: string): string => join(stateFolder(project.root), "migrations", `${fileNameFor(name)}.json`);
    return records.getOrInsertComputed(pathOf(address), (path) => {
      // The oldest records are named for the label. The first branch to have that label takes the record over.
      if (!existsSync(path)) attempt(() => renameSync(pathOf(label), path));
      return new MigrationRecord(path, runs.events);
    });
  }

  private constructor(path: string, events: EventStream) {
    this.#path = path;
    this.#events = events;
  }

  read(): Content {
    if (this.#unwritten) return this.#unwritten;
    const stored = schema.safeParse(parseJson(contentOf(this.#path))).data;
    const { untold, ...rest }: StoredContent = stored ?? { version: 1, dueHooks: [], undone: [] };
    return { ...rest, unreportedLoss: untold };
  }

  update(change: Partial<Content>): void {
    const content = { ...this.read(), ...change };
    try {
      writeAtomically(
        this.#path,
        JSON.stringify({ ...content, unreportedLoss: undefined, untold: content.unreportedLoss }),
      );
      this.#unwritten = undefined;
    } catch (error) {
      const message = stateProblem(this.#path, error, "the schema will be planned again at the next start");
      if (!this.#unwritten) this.#events.notice("warning", "state-failed", message);
      this.#unwritten = content;
    }
  }
}
