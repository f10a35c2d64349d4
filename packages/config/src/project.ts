import type { Glob } from "./glob/compile.ts";
import type { Problem } from "./problem.ts";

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

/** One script and the files that it answers to, with every default filled in. */
export interface Rule {
  name: string;
  /** The globs as they were written. */
  files: string[];
  /** `files` and `ignore` together, compiled. */
  globs: Glob[];
  script: string;
  debounceMs: number;
  onBusy: "queue" | "restart";
  runOnStart: boolean;
  timeoutMs?: number;
  retry?: { delayMs: number; attempts: number };
  passPaths: boolean;
  /** The database settings to watch. */
  gelConfig: string[];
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
}

/** What flags say. They beat the manifest's settings, on a reload too. */
export interface Overrides extends Partial<Pick<Settings, "debounceMs" | "logfile" | "pollMs" | "jobs" | "catchUp">> {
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
