import { resolve } from "node:path";
import type { Outcome } from "@gel-watch/engine";
import type { EventStream } from "@gel-watch/events";
import { type ActionResult, Gel } from "../cli/gel.ts";
import { failedHook } from "../cli/messages.ts";
import { fromOutside, wouldLeak } from "../cli/outside.ts";
import { linkInForce } from "../cli/project-info.ts";
import type { Context } from "../context.ts";
import { type Hook, hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { isPending, leakWasLast, migrationNames } from "../migration-files.ts";
import type { DatabaseError } from "./database-error.ts";
import type { Guard } from "./guard.ts";
import { RetryNotices } from "./retry-notices.ts";
import { readSchema, type Schema } from "./schema-text.ts";
import type { WatchTarget } from "./target.ts";

/** How things stood as `gel` began. */
interface Start {
  schema: Schema;
  head: string;
  names: string[];
  mayApply: boolean;
}

/** `--migrate`: one attempt after another at bringing the database in step with the schema's files. */
export class Migrator {
  readonly #target: WatchTarget;
  readonly #guard: Guard;
  readonly #error: DatabaseError | undefined;
  readonly #notices: RetryNotices;
  /** What the last success left. It counts only while the head is still this one. */
  #applied?: { text: string; head: string; files: string };
  #lastFailed = false;
  /** After-hooks for something that was applied, which have not yet succeeded. */
  #afterHooksDue: Hook[] = [];
  /** The schema text whose before-hooks have run, kept while the migration itself is retried. */
  #prepared?: string;

  constructor(events: EventStream, target: WatchTarget, guard: Guard, error: DatabaseError | undefined) {
    this.#target = target;
    this.#guard = guard;
    this.#error = error;
    this.#notices = new RetryNotices(events, "migrate");
  }

  async attempt(context: Context, gitIsWriting: () => boolean): Promise<Outcome> {
    const { project, signal } = context;
    const gel = new Gel(context);
    // Just after the debounce, so no save is half done.
    const { text, empty } = await readSchema(project);
    if (await this.#paused(gel, context)) return "retry-quietly";
    const { head, stderr } = await gel.head(this.#target.probe);
    if (signal.aborted) return "interrupted";
    if (head === undefined) return this.#notices.afterFailedQuery(stderr);
    if (empty && head !== "") {
      this.#pause(
        `gel finds no schema file directly in ${project.schemaDir}, and dev mode would drop everything. Put one there.`,
      );
      return "held";
    }
    if (this.#notices.current === "migration-paused")
      this.#notices.tell("info", "migration-resumed", "Migrating goes on.");

    const names = migrationNames(resolve(project.root, project.schemaDir));
    const known = this.#applied?.text === text && this.#applied.head === head;
    if (known && this.#applied?.files === names.join() && !this.#lastFailed) return this.#finish(context);

    // With the same text, a new file is either pending or, after `migration create`, only a rewrite of history.
    const mayApply = !known || ((head === "" || names.includes(head)) && isPending(names, head));
    const before = mayApply && this.#prepared !== text ? hooksFor(context, sequence("migration.apply", "before")) : [];
    this.#prepared = undefined;
    if ((await runHooks(context, before)).status !== 0) {
      await this.#error?.apply(gel);
      return "failed";
    }

    // The probe and the hooks took time, in which a branch may have been switched or another save begun.
    const paused = await this.#paused(gel, context);
    const schema = await readSchema(project);
    if (!paused && schema.text === text && !gitIsWriting())
      return this.#migrate(gel, context, { schema, head, names, mayApply });
    if (!paused && mayApply) this.#prepared = schema.text;
    return "retry-quietly";
  }

  async #migrate(gel: Gel, context: Context, start: Start): Promise<Outcome> {
    const { schema } = start;
    const [words, { args }] = [["migrate", "--dev-mode"], this.#target];
    const outside = context.skipHooks && wouldLeak(context.project);
    let head: string | undefined;
    const result = await gel.act({
      kind: "migrate",
      name: "migrate",
      ...(outside ? fromOutside(words, args, this.#guard.link, context) : { args: [...words, ...args.given] }),
      conclude: async (result) => {
        ({ head } = await gel.head(this.#target.probe));
        await this.#showError(gel, result);
      },
    });
    const succeeded = result.status === 0;
    // Even a failure can have applied something: migration files come before the schema's own changes.
    if (start.mayApply && (head === undefined ? succeeded : head !== start.head)) {
      const ranByGel = leakWasLast(start.names, head, true) ? result.ranByGel : [];
      this.#afterHooksDue = hooksFor(context, sequence("migration.apply", "after"), ranByGel);
    }
    this.#lastFailed = !succeeded;
    if (!succeeded) {
      const retry = this.#notices.retryIfPassing(result.stderr);
      if (retry) this.#prepared = schema.text;
      else this.#notices.clear();
      return retry ?? "failed";
    }
    // If a file was written meanwhile, there is no telling which text `gel` read.
    const sure = (await readSchema(context.project)).stamp === schema.stamp;
    this.#applied = sure && head !== undefined ? { text: schema.text, head, files: start.names.join() } : undefined;
    return this.#finish(context);
  }

  async #finish(context: Context): Promise<Outcome> {
    this.#notices.clear();
    this.#afterHooksDue = (await runHooks(context, this.#afterHooksDue)).left;
    return this.#afterHooksDue.length > 0 ? "failed" : "done";
  }

  async #showError(gel: Gel, { status, stderr, diagnostic }: ActionResult): Promise<void> {
    if (!this.#error) return;
    if (status === 0 || diagnostic || failedHook(stderr)) this.#error.wanted = diagnostic;
    await this.#error.apply(gel);
  }

  async #paused(gel: Gel, { project }: Context): Promise<boolean> {
    const objection = this.#guard.objection(await linkInForce(gel, project, this.#target.args, true));
    if (objection)
      this.#pause(`${objection}. Dev mode can drop data, so go back, or restart gel-watch to migrate from here.`);
    return objection !== undefined;
  }

  #pause(why: string): void {
    this.#notices.tell("warning", "migration-paused", `Migrating is paused: ${why}`);
  }
}
