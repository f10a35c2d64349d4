import { realpathSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { attempt, realPath } from "@gel-watch/files";
import type { Problem } from "@gel-watch/problems";
import { UserError } from "@gel-watch/problems";
import { pathInProject } from "./glob/containment.ts";
import { readText } from "./manifest/decode.ts";
import { isPresent, locateProject, MANIFEST_NAMES } from "./manifest/find.ts";
import type { KeyPath } from "./manifest/findings.ts";
import { Findings } from "./manifest/findings.ts";
import { GlobReader } from "./manifest/globs.ts";
import { readHooks } from "./manifest/hooks.ts";
import { warnOfNearMisses } from "./manifest/near-misses.ts";
import { readRules } from "./manifest/rules.ts";
import { SCHEMA_DIR } from "./manifest/schema.ts";
import { readSettings } from "./manifest/settings.ts";
import type { Table } from "./manifest/syntax.ts";
import { isTable, parseToml } from "./manifest/syntax.ts";
import { readTable, readValue } from "./manifest/table.ts";
import type { Hooks, Overrides, Project } from "./project.ts";

/** Reads the nearest manifest at or above `start`, or throws a `UserError`. */
export async function loadProject(start: string, overrides: Overrides = {}): Promise<Project> {
  const { root, warnings } = locateProject(start);
  const project = await readProject(root, overrides);
  return { ...project, warnings: [...warnings, ...project.warnings] };
}

/** Reads the manifest in exactly this folder, or throws a `UserError`. */
export async function readProject(root: string, overrides: Overrides = {}): Promise<Project> {
  const [manifest = "gel.toml", legacy] = MANIFEST_NAMES.filter((name) => isPresent(join(root, name)));
  const text = readText(join(root, manifest), manifest);
  if (legacy !== undefined && readText(join(root, legacy), legacy) !== text) {
    const message = `${manifest} and ${legacy} are both here, and their contents are different`;
    throw new UserError([{ file: manifest, message, remedy: `Keep all in ${manifest}, and remove ${legacy}.` }]);
  }
  const project = await parseProject(text, root, manifest, overrides);
  if (pathInProject(root, realpathSync.native(join(root, manifest))) === undefined) {
    const message = "this is a symlink out of the project, so an edit of it is not applied while watching";
    project.warnings.push({ file: manifest, message, remedy: "Start gel-watch again after each edit." });
  }
  return project;
}

/** Whether the manifest still reads as it did. */
export function isCurrent({ root, manifest, text }: Project): boolean {
  return attempt(() => readText(join(root, manifest), manifest)) === text;
}

/** A project in a folder that has no manifest yet. */
export function emptyProject(root: string, overrides: Overrides): Promise<Project> {
  return parseProject("", root, "gel.toml", overrides);
}

/** Makes a project of a manifest's text, or throws a `UserError`. */
async function parseProject(text: string, root: string, manifest: string, overrides: Overrides = {}): Promise<Project> {
  const document = parseToml(text, manifest);
  const findings = new Findings();
  const reading = { findings, root, overrides, globs: new GlobReader(findings, root, shellSpellings(root)) };
  reading.globs.checkSize(document);
  warnOfNearMisses(findings, document);

  const project = readTable(findings, ["project"], document.project);
  const schemaDir = readValue(findings, ["project", "schema-dir"], project["schema-dir"] ?? "dbschema", SCHEMA_DIR);
  const ours: KeyPath = ["project", "gel-watch"];
  const settings = readSettings(reading, [
    [["watch"], draftSettings(document.watch)],
    [ours, readTable(findings, ours, project["gel-watch"])],
  ]);
  return {
    root,
    manifest,
    text,
    schemaDir: relative(root, resolve(root, schemaDir ?? "")).replaceAll(sep, "/") || ".",
    rules: readRules(reading, document.watch, settings),
    hooks: readHooks(findings, "hooks", document.hooks),
    settings,
    ...(await findings.conclude(text, manifest)),
  };
}

/** Reads the `[hooks]` and `[hooks-extend]` of a file that adds to a manifest's, or throws a `UserError`. */
export async function readExtraHooks(file: string): Promise<{ hooks: Hooks[]; warnings: Problem[] }> {
  const text = readText(file, file);
  const document = parseToml(text, file);
  const findings = new Findings();
  const tables = ["hooks", "hooks-extend"].filter((name) => name in document);
  const hooks = tables.map((name) => readHooks(findings, name, document[name]));
  if (tables.length === 0) findings.warn([], "there is no [hooks] or [hooks-extend] table", "Put the hooks under one.");
  return { hooks, warnings: (await findings.conclude(text, file)).warnings };
}

function draftSettings(watch: unknown): Table {
  if (!isTable(watch) || "script" in watch) return {};
  const { files: _files, "gel-config": _gelConfig, ...settings } = watch;
  return settings;
}

/** The root as the user's shell spells it, where that is through a symlink (`/tmp` on macOS). */
function shellSpellings(root: string): string[] {
  for (let folder = process.env.PWD ?? root; dirname(folder) !== folder; folder = dirname(folder)) {
    if (realPath(folder) === root) return [folder];
  }
  return [];
}
