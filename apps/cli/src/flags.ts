import { resolve } from "node:path";
import type { Hooks, Overrides, Project } from "@gel-watch/config";
import { DEFAULT_POLL_MS, expandHome, loadProject, readExtraHooks } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import { printProblems } from "./output/problems.ts";

/** The value of every flag that was given. */
export interface Flags {
  directory?: string;
  verbose?: boolean;
  quiet?: boolean;
  json?: boolean;
  logfile?: string;
  debounce?: number;
  jobs?: number;
  serial?: boolean;
  poll?: number | true;
  catchUp?: boolean;
  runOnStart?: boolean;
  exitWithParent?: boolean;
  migrate?: boolean;
  followGit?: boolean;
  sync?: boolean;
  forceDatabaseError?: boolean;
  dataLoss?: "ask" | "allow";
  nonInteractive?: boolean;
  changed?: boolean;
  dryRun?: boolean;
  chain?: boolean;
  /** `check --database`. Before a command's name, the flag is gel's and has a value. */
  database?: true | string;
  serve?: boolean;
  port?: number;
  host?: string;
  allowOrigin?: string[];
  rule?: string[];
  only?: string[];
  except?: string[];
  timeout?: number;
  since?: number | "now";
  skipHooks?: boolean;
  extendGelToml?: string;
}

export function startFolder({ directory = "." }: Flags): string {
  return directory;
}

export function projectOf(flags: Flags, folder = startFolder(flags)): Promise<Project> {
  return loadProject(folder, overridesOf(flags));
}

/** What `--skip-hooks` and `--extend-gel-toml` come to. */
export async function hookOptions(flags: Flags): Promise<{ skipHooks: boolean; extraHooks: Hooks[] }> {
  const extra = flags.extendGelToml === undefined ? undefined : await readExtraHooks(flags.extendGelToml);
  printProblems("warning", extra?.warnings ?? []);
  return { skipHooks: flags.skipHooks === true, extraHooks: extra?.hooks ?? [] };
}

export function overridesOf(flags: Flags): Overrides {
  return {
    debounceMs: flags.debounce,
    logfile: flags.logfile && logfilePath(flags.logfile),
    pollMs: flags.poll === true ? DEFAULT_POLL_MS : flags.poll,
    jobs: flags.serial ? 1 : flags.jobs,
    catchUp: flags.catchUp,
    dataLoss: flags.dataLoss,
    followGit: flags.followGit,
    runOnStart: flags.runOnStart,
  };
}

function logfilePath(written: string): string {
  const path = expandHome(written);
  if (typeof path !== "string") throw new UserError({ ...path, message: `--logfile: ${path.message}` });
  return resolve(path);
}
