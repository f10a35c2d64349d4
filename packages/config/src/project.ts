import type { Problem } from "@gel-watch/problems";
import type { Glob } from "./glob/compile.ts";
import type { KeyPath } from "./manifest/findings.ts";

/** What hooks are attached to. Each has a `.before` and an `.after`. */
export const HOOK_EVENTS = [
  "project.init",
  "branch.switch",
  "branch.wipe",
  "migration.apply",
  "schema.update",
  "config.update",
] as const;

export type HookEvent = (typeof HOOK_EVENTS)[number];
export type HookName = `${HookEvent}.${"before" | "after"}`;
export type Hooks = Partial<Record<HookName, string>>;

export const HOOK_NAMES: readonly HookName[] = HOOK_EVENTS.flatMap((event): HookName[] => [
  `${event}.before`,
  `${event}.after`,
]);

/** A regular expression to use beside the built-in ones; `undefined` for those alone, and `false` for none at all. */
type ErrorPattern = string | false | undefined;

/** One script and the files that it answers to, with every default filled in. */
export interface Rule {
  name: string;
  /** Whether the manifest gave the name. Otherwise it was made from the globs. */
  named: boolean;
  /** The way to it in the manifest. */
  writtenAt: KeyPath;
  /** The globs as they were written. */
  files: string[];
  /** `files` and `ignore` together, compiled. */
  globs: Glob[];
  script: string;
  debounceMs: number;
  onBusy: "queue" | "restart";
  runOnStart: boolean;
  /** For a service, this limits only the wait until it is ready. */
  timeoutMs?: number;
  /** From SIGTERM to SIGKILL. */
  stopTimeoutMs: number;
  retry?: { delayMs: number; attempts: number };
  passPaths: boolean;
  /** The database settings to watch. */
  gelConfig: string[];
  /** Whether it is also due when the database's schema changes. */
  gelSchema: boolean | "queries";
  skipUnchanged: boolean;
  /** The names of the rules that come first. Each is a rule of the project, and they form no cycle. */
  after: string[];
  waitForMigration: boolean;
  /** Set for a script that is meant to keep running. Its `onBusy` is "restart", and its `runOnStart` is true. */
  service?: { readyPattern?: string; readyPort?: number };
  /** The rule's own, or else the setting's. */
  errorPattern: ErrorPattern;
}

export interface Settings {
  debounceMs: number;
  /** An absolute path. */
  logfile?: string;
  ignore: Glob[];
  gitignore: boolean;
  pollMs?: number;
  jobs: number;
  catchUp: boolean;
  shell?: string[];
  skipUnchanged: boolean;
  errorPattern?: ErrorPattern;
  /** What a migration does when it would lose data. Left out, it asks where stdin is a terminal. */
  dataLoss?: "ask" | "allow";
  planFromEdits: boolean;
  followGit: boolean;
  /** A script that fills an empty branch. */
  seed?: string;
  /** The files that a plan is tried on. Left out, they are all `.edgeql` files. */
  queries?: Glob[];
}

/** What flags say. They beat the manifest's settings, on a reload too. */
export interface Overrides
  extends Partial<Pick<Settings, "debounceMs" | "logfile" | "pollMs" | "jobs" | "catchUp" | "dataLoss" | "followGit">> {
  runOnStart?: boolean;
}

/** A manifest after reading: no other package knows how anything was spelled. */
export interface Project {
  /** The manifest's folder, absolute and free of symlinks. */
  root: string;
  /** `gel.toml` or `edgedb.toml`. */
  manifest: string;
  /** The text that all this was read from. */
  text: string;
  /** Relative to the root, with `/`. */
  schemaDir: string;
  rules: Rule[];
  hooks: Hooks;
  settings: Settings;
  warnings: Problem[];
  /** What gel-watch runs but the gel CLI refuses, each with the form that both accept. */
  refusedByGel: Problem[];
}

export function readsDatabase({ gelSchema, gelConfig }: Rule): boolean {
  return gelSchema !== false || gelConfig.length > 0;
}
