import type { Project } from "@gel-watch/config";
import type { Obstacle, Outcome, SchemaStep, TaskContext, Trigger } from "@gel-watch/engine";
import { unplaced } from "@gel-watch/engine";
import type { HoldReason } from "@gel-watch/events";
import { gitOperation, namedGitBranch, unstagedFiles } from "@gel-watch/git";
import { mayAlter, Outline } from "@gel-watch/sdl";
import { followGit, followsGit } from "../branches/follow.ts";
import { isErrorOf } from "../client/connection.ts";
import type { Address, Target } from "../client/target.ts";
import { versionOf } from "../client/target.ts";
import type { Context } from "../context.ts";
import { unfinishedReplacement } from "../dumps/replacement.ts";
import type { History } from "../edgeql/statements.ts";
import { hookOutcome } from "../hooks/run-hooks.ts";
import { markAfterHooksDue, runDueHooks } from "../migration/after-hooks.ts";
import type { Branch } from "../migration/branch.ts";
import { openBranch } from "../migration/branch.ts";
import { holdNotice } from "../migration/decide.ts";
import { checkHistory } from "../migration/history-check.ts";
import { lockDatabase } from "../migration/lock.ts";
import { isKnownInStep, migrate } from "../migration/migrate.ts";
import type { LastSuccess } from "../migration/record.ts";
import type { Hold, Memory, MigrationResult } from "../migration/state.ts";
import { IN_STEP, isCutShort } from "../migration/state.ts";
import type { SchemaFiles } from "../schema/files.ts";
import { haveChanged, isSchemaFile, missingSchema, readSchemaFiles } from "../schema/files.ts";
import { historyWork } from "../schema/migration-files.ts";
import type { FullComparison } from "./comparison.ts";
import type { ForcedError } from "./forced-error.ts";
import type { MigrationEnds } from "./guard.ts";
import { endsOf, Guard } from "./guard.ts";
import type { Notices } from "./notices.ts";

/** Rules wait while the migration does, so it waits no longer than this for another gel-watch, and then tries again. */
const LOCK_PATIENCE_MS = 60_000;
/** `git status` holds git's lock for less than this. A checkout that holds it longer has overtaken the plan. */
const GIT_PATIENCE_MS = 2000;

/** For each hold: what the status calls it, and what follows "Run `gel-watch accept`". */
const HOLDS: Record<HoldReason, { summary: string; choice: string }> = {
  "data-loss": { summary: "would lose data", choice: "to apply it, or change the schema back." },
  "changed-elsewhere": {
    summary: "the branch was changed elsewhere",
    choice: "to migrate it to this schema, or save the schema.",
  },
  "git-branch": { summary: "another git branch", choice: "to migrate from here, or go back." },
  paused: { summary: "migrating paused", choice: "to migrate there, or go back." },
};

const CHANGED_ELSEWHERE: Hold = {
  reason: "changed-elsewhere",
  why: "something else has changed the database branch, and it no longer fits the schema",
};

interface MigrateTaskOptions {
  target: Target;
  notices: Notices;
  forcedError: ForcedError;
  comparison: FullComparison;
  /** Whether the user can answer with a key. */
  hasKeys: boolean;
}

/** A success, with the version of the database that it left. */
type KnownSchema = LastSuccess & { version: string };

/** An attempt that reached the database: how it ended, and what it left. */
interface LastAttempt {
  result: MigrationResult;
  files: SchemaFiles;
  address: Address;
  place: MigrationEnds;
  history: Pick<History, "branch" | "head">;
  schema?: KnownSchema;
  /** Set where it has come from one known schema to another. */
  step?: SchemaStep;
}

/** `--migrate`: says when a watcher migrates and when it has to ask first, and turns each attempt into an outcome. */
export class MigrateTask {
  readonly #options: MigrateTaskOptions;
  readonly #guard: Guard;
  readonly #memory: Memory = { beforeHooksRan: false };
  /** Missing where the last run did not reach the database. */
  #last?: LastAttempt;
  /** The only version that may be migrated unasked. The start, a save of the schema and `accept` clear it, and so allow any. */
  #ownVersion?: string;
  /** The git branch that was last followed. */
  #followed?: string;
  #pointedOut = "";
  #waitsForGit = false;

  constructor(project: Project, address: Address, options: MigrateTaskOptions) {
    this.#options = options;
    this.#guard = new Guard(project, address);
    this.#followed = namedGitBranch(project.root);
  }

  /** Where the last run left the database. */
  get left(): Pick<LastAttempt, "address" | "history" | "step"> | undefined {
    return this.#last;
  }

  /** Says once that the merge or rebase is over for which the last attempt paused. No file need change for that. */
  lookAtGit(project: Project): boolean {
    this.#guard.followGit(project);
    if (!this.#waitsForGit || gitOperation(project.root)) return false;
    this.#waitsForGit = false;
    return true;
  }

  /** Lets the next attempt past what the last one was held for, unless things have moved on. Returns whether it will. */
  accept(project: Project): boolean {
    const last = this.#last;
    if (last?.result.kind !== "held" || haveChanged(last.files, project) || gitOperation(project.root)) return false;
    if (this.#memory.held) this.#memory.held.accepted = true;
    this.#guard.allow(last.place, last.files);
    this.#ownVersion = undefined;
    return true;
  }

  async run(context: Context, { paths }: Trigger, task: TaskContext): Promise<Outcome> {
    const { target, notices, comparison } = this.#options;
    const { project } = context;
    comparison.putOff();
    const before = this.#last;
    this.#last = undefined;
    if (paths.some((path) => isSchemaFile(project, path))) this.#ownVersion = undefined;
    // Just after the debounce, so no save is half done.
    const files = readSchemaFiles(project);
    let address: Address | undefined;
    try {
      const operation = gitOperation(project.root);
      this.#waitsForGit = operation !== undefined;
      if (operation) return { kind: "retry", ...this.#pause(whyPausedFor(operation, files)) };
      using _lock = await lockDatabase(context, LOCK_PATIENCE_MS);
      const following = await followGit(context, target, true);
      if (following.kind === "hook-failed") return hookOutcome(following);
      if (following.hasSwitched) this.#memory.isNewCopy = following.isNewCopy;
      address = following.address;
      if (followsGit(context, target)) this.#allowFollowed(project, address, files, following.hasSwitched);
      using branch = await openBranch(context, target, address);
      notices.resolve("server");
      const missing = missingSchema(project, files, branch.history.head);
      if (missing) return { kind: "held", acceptable: false, ...this.#pause(missing.message) };
      const was = following.hasSwitched ? before?.schema : knownSchemaOf(branch);
      const attempt = await this.#attempt(context, branch, files, before, task);
      const schema = knownSchemaOf(branch);
      this.#last = { ...attempt, schema, step: stepBetween(was, schema) };
      comparison.schedule(address, branch.record);
      return this.#outcomeOf(this.#last.result);
    } catch (error) {
      if (context.signal.aborted) return { kind: "stopped" };
      if (
        isErrorOf(error, "unreachable") ||
        !address?.credentials ||
        !unfinishedReplacement(project.root, address.credentials)
      )
        return notices.report(isErrorOf(error, "query", "other") ? "server" : "migrate", error);
      const why =
        "an undo or a reset has begun to replace the branch. If it was cut short, `gel-watch undo` completes it.";
      return { kind: "retry", ...this.#pause(why) };
    } finally {
      // An acceptance outlasts a wait for a lock, but not a pause or a server that is down.
      if (this.#memory.held && !this.#last) this.#memory.held.accepted = false;
      this.#memory.isNewCopy &&= this.#last !== undefined && isCutShort(this.#last.result);
    }
  }

  /** A git branch's own database branch needs nobody's word, whichever process has switched to it. */
  #allowFollowed({ root }: Project, address: Address, files: SchemaFiles, hasSwitched: boolean): void {
    const git = namedGitBranch(root) ?? this.#followed;
    if (git === this.#followed && !hasSwitched) return;
    this.#followed = git;
    this.#guard.allow(endsOf(root, address), files);
    this.#ownVersion = undefined;
  }

  async #attempt(
    context: Context,
    branch: Branch,
    files: SchemaFiles,
    before: LastAttempt | undefined,
    task: TaskContext,
  ): Promise<LastAttempt> {
    const { target, forcedError } = this.#options;
    const { project } = context;
    const { address, history, record } = branch;
    const { planFromEdits: plansFromEdits } = project.settings;
    const guard = this.#guard;
    if (address.branch === undefined) guard.learnDefaultBranch(history.branch);
    guard.followGit(project, files.digest);
    const [place, version] = [endsOf(project.root, address, history.branch), versionOf(address, history)];
    const isOurs = (this.#ownVersion ?? version) === version || record.read().undoneTo === history.head;
    const objection = guard.objection(place) ?? (isOurs ? undefined : CHANGED_ELSEWHERE);

    const wasInStep = before !== undefined && isInStep(before.result) && context.cause !== "manual";
    // A new migration file that may still be edited is not applied until the schema is saved.
    const isSameSchema =
      before !== undefined &&
      versionOf(before.address, before.history) === version &&
      before.files.schemaDigest === files.schemaDigest;
    const onlyHasDrafts = async (): Promise<boolean> =>
      isSameSchema &&
      this.#ownVersion !== undefined &&
      !objection &&
      hasDrafts(project, files) &&
      !(await checkHistory(context, files));
    if (wasInStep && (isKnownInStep({ branch, files, plansFromEdits }) || (await onlyHasDrafts()))) {
      this.#pointOutFiles(context, branch, files);
      branch[Symbol.dispose]();
      const result = (await runDueHooks(context, record)) ?? IN_STEP;
      return this.#settle({ result, files, address, place, history });
    }

    // Where someone else has applied what was saved here, the plan is empty, and yet the generated code is old.
    const { head: oldHead, schemaDigest: oldSchema = files.schemaDigest } = record.read().inStep ?? {};
    if (oldHead !== history.head && oldSchema !== files.schemaDigest)
      markAfterHooksDue(context, record, "migration.apply");
    if (guard.allowsDatabase(place)) await forcedError.set(undefined, branch);
    const { head, ...result } = await migrate({
      context,
      branch,
      files,
      memory: this.#memory,
      plansFromEdits,
      objection,
      announceHold: (hold) => this.#announce(context, hold),
      mayCommit: async () =>
        (await gitIsDone(task)) &&
        !gitOperation(project.root) &&
        !guard.objection(endsOf(project.root, await target.resolve(context, true))),
    });
    // Rules may run on the other schema meanwhile, so the generated code is in doubt even if the branch comes back by itself.
    if (result.kind === "held" && result.hold === CHANGED_ELSEWHERE)
      markAfterHooksDue(context, record, "schema.update");
    if (result.kind === "refused" && guard.allowsDatabase(place)) await forcedError.set(result.diagnostic, branch);
    return this.#settle({ result, files, address, place, history: { ...history, head } }, objection);
  }

  /** Notes what an attempt means for the next. */
  #settle(attempt: LastAttempt, objection?: Hold): LastAttempt {
    const { result, files, address, place, history } = attempt;
    if (!this.#guard.allowsDatabase(place) || isCutShort(result) || (objection && !isInStep(result))) return attempt;
    this.#guard.allow(place, files);
    this.#ownVersion = versionOf(address, history);
    return attempt;
  }

  #outcomeOf(result: MigrationResult): Outcome {
    const { notices } = this.#options;
    if (result.kind === "overtaken" || result.kind === "stopped") return result;
    if (result.kind === "broken" && result.error.passes) return notices.report("migrate", result.error);
    if (result.kind !== "held" || result.hold.counted) notices.resolve("migrate");
    switch (result.kind) {
      case "in-step":
        return { kind: "done", schemaChecked: true };
      case "hook-failed":
        return { ...hookOutcome(result), schemaChecked: true };
      case "held": {
        const { reason, why } = result.hold;
        const diagnostic = { ...unplaced(`The migration is held, since ${why}.`), hint: howToAccept(reason, false) };
        const obstacle = { summary: HOLDS[reason].summary, diagnostics: [diagnostic] };
        return { kind: "held", reason, obstacle, acceptable: true, schemaChecked: true };
      }
      default:
        return { kind: "failed", schemaChecked: result.kind === "refused" };
    }
  }

  /** A count is news each time. The other holds last, and are announced once. */
  #announce({ runs }: Context, hold: Hold): void {
    const notice = holdNotice(hold, howToAccept(hold.reason, this.#options.hasKeys));
    if (hold.counted) runs.events.emit({ type: "notice", ...notice });
    else this.#options.notices.raise("migrate", notice);
  }

  #pause(why: string): { reason: "paused"; obstacle: Obstacle } {
    const message = `Migrating is paused: ${why}`;
    this.#options.notices.raise("migrate", { level: "warning", code: "migration-paused", message });
    return { reason: "paused", obstacle: { summary: HOLDS.paused.summary, diagnostics: [unplaced(message)] } };
  }

  #pointOutFiles({ runs }: Context, { history }: Branch, files: SchemaFiles): void {
    const { pending, rewrite } = historyWork(files.migrations, history);
    const paths = (rewrite ? files.migrations.slice(-1) : pending).map(({ path }) => path);
    const [are, them] = paths.length > 1 ? ["are", "them"] : ["is", "it"];
    const message = `${paths.join(", ")} ${are} not in the database's history yet, so that you can still edit ${them}. \`gel-watch migrate --dev-mode\` applies ${them}, and so does the next save of the schema.`;
    if (paths.length > 0 && message !== this.#pointedOut) runs.events.notice("warning", "migration-pending", message);
    this.#pointedOut = message;
  }
}

function whyPausedFor(operation: string, { migrations }: SchemaFiles): string {
  const hasClash = new Set(migrations.map(({ name }) => Number.parseInt(name, 10))).size < migrations.length;
  const remedy = hasClash ? " Two migration files have one number, which `gel-watch migration rebase` puts right." : "";
  return `a git ${operation} is under way. It goes on after that.${remedy}`;
}

/** A migration file that git has, as after a pull, is finished. Any other may still be edited. */
function hasDrafts({ root }: Project, { migrations }: SchemaFiles): boolean {
  return unstagedFiles(root)?.some(({ path }) => migrations.some((file) => file.path === path)) ?? true;
}

function knownSchemaOf({ address, history, record }: Branch): KnownSchema | undefined {
  const { inStep } = record.read();
  return inStep && { ...inStep, version: versionOf(address, { ...history, head: inStep.head }) };
}

/** What has changed from one success to the next, whoever made the migrations in between. */
function stepBetween(was?: KnownSchema, is?: KnownSchema): SchemaStep | undefined {
  if (!was?.schema || !is?.schema || was.version === is.version) return undefined;
  // The server's plan may have put right what an earlier one from the edit got wrong, which the texts do not show.
  if (was.unchecked && !is.unchecked) return undefined;
  const [before, after] = [was.schema, is.schema];
  // Only a rule with `gel-schema = "queries"` asks.
  let outlines: [Outline, Outline] | undefined;
  return {
    from: was.version,
    to: is.version,
    alters(query) {
      outlines ??= [new Outline(before), new Outline(after)];
      return mayAlter(...outlines, query);
    },
  };
}

function isInStep(result: MigrationResult): boolean {
  return result.kind === "in-step" || (result.kind === "hook-failed" && result.hook.endsWith(".after"));
}

function howToAccept(reason: HoldReason, hasKeys: boolean): string {
  return `${hasKeys ? "Press y or run" : "Run"} \`gel-watch accept\` ${HOLDS[reason].choice}`;
}

/** Waits a little for git to release its lock. Only then do the files and `HEAD` show what it has done. */
async function gitIsDone({ gitIsLocked }: TaskContext): Promise<boolean> {
  for (const end = performance.now() + GIT_PATIENCE_MS; gitIsLocked(); await Bun.sleep(10)) {
    if (performance.now() > end) return false;
  }
  return true;
}
