import type { GelArguments } from "../cli/arguments.ts";
import { Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { Migrator } from "../migration/migrator.ts";

/** Asks the user a question that is answered with yes or no. There is none where nobody can answer. */
export type Confirm = (question: string) => Promise<boolean>;

/** All that `gel migrate --dev-mode` takes. With any other flag, `gel` is left to say what is wrong. */
const DEV_MODE_FLAGS = ["--dev-mode", "--schema-dir", "--quiet", "--no-index-build", "--single-transaction"];

const MOST_ATTEMPTS = 3;

export function isDevMode(args: GelArguments): boolean {
  return (
    args.has("--dev-mode") &&
    args.operands.length === 0 &&
    args.otherFlags.every((flag) => DEV_MODE_FLAGS.includes(flag))
  );
}

/** `migrate --dev-mode`: what a watcher does for a save, once. Returns the exit status. */
export async function migrateInDevMode(given: Context, args: GelArguments, confirm?: Confirm): Promise<number> {
  const project = { ...given.project, schemaDir: args.value("--schema-dir") ?? given.project.schemaDir };
  const context = { ...given, project, skipHooks: given.skipHooks || args.namesTarget };
  const target = new Target(args, { waits: true });
  const howToAccept = confirm ? "The branch is dumped first if you go on." : "Add --data-loss allow to apply it.";
  const migrator = new Migrator({ events: context.runs.events, target, howToAccept });
  const address = await target.resolve(context);
  const occasion = { onlyMigrationFiles: false, gitIsWriting: () => false };

  for (let overtaken = 0; overtaken < MOST_ATTEMPTS; ) {
    const outcome = await migrator.attempt(context, address, occasion);
    // A before-hook that formats the schema overtakes the plan.
    if (outcome === "retryable-quietly") overtaken++;
    else if (outcome === "held" && (await confirm?.("Apply it?"))) migrator.accept(project);
    else break;
  }
  return migrator.exitStatus;
}
