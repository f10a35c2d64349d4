import { existsSync, statSync } from "node:fs";
import { dirname, join, posix, relative, sep } from "node:path";
import type { Project, Table } from "@gel-watch/config";
import { compileGlob, MANIFEST_NAMES } from "@gel-watch/config";
import { ruleFiles } from "@gel-watch/engine";
import { attempt, contentOf, listing } from "@gel-watch/files";
import { repositoryTop } from "@gel-watch/git";
import { parse as parseToml } from "smol-toml";

/** Where other people's code and build output are kept, for projects that git does not tell us about. */
const FOREIGN = [
  "**/.{venv,yarn,next,nuxt,svelte-kit,turbo,cache,tox,direnv}",
  "**/site-packages",
  "venv",
  "vendor",
  "deps",
  "_build",
  "target",
  "dist",
  "build",
  "**/bin/{Debug,Release}",
  "**/obj",
];

/** A larger file is data or a bundle, and says nothing of how the project is set up. Lock files stay below it. */
const MOST_BYTES = 4 * 1024 * 1024;

/** What a project's files say of it. Every path is relative to the manifest's folder, which is ".". Nothing is run. */
export class Survey {
  readonly project: Project;
  /** The project's own files, in order: none that git ignores, and none of a project that is nested in this one. */
  readonly files: string[];
  /** The folders below this one that have a manifest of their own. */
  readonly nested: string[];
  /** The folders above this one, as far as the repository's top: "..", "../.." and so on. */
  readonly above: string[] = [];

  constructor(project: Project) {
    const globs = ["**", ...FOREIGN.map((folder) => `!${folder}`)].map((glob) => compileGlob(glob, { roots: [] }));
    const files = ruleFiles({ ...project, settings: { ...project.settings, gitignore: true } }, { globs });
    this.project = project;
    const manifests = files.filter((path) => MANIFEST_NAMES.includes(posix.basename(path)));
    this.nested = [...new Set(manifests.map(posix.dirname))].filter((folder) => folder !== ".");
    this.files = files.filter((path) => !this.nested.some((folder) => isWithin(folder, path)));
    const top = repositoryTop(project.root);
    for (let folder = project.root; folder !== top && dirname(folder) !== folder; folder = dirname(folder)) {
      this.above.push(posix.join(this.above.at(-1) ?? ".", ".."));
    }
  }

  /** What is directly in the folders above this one. */
  get filesAbove(): string[] {
    return this.above.flatMap((folder) =>
      listing(join(this.project.root, folder)).map(({ name }) => `${folder}/${name}`),
    );
  }

  has(...paths: string[]): boolean {
    return paths.some((path) => existsSync(join(this.project.root, path)));
  }

  /** The text of those of these files that can be read. */
  read(...paths: string[]): string {
    return paths.map((path) => readIfSmall(join(this.project.root, path))).join("\n");
  }

  /** A JSON, TOML or YAML file as data. One that is missing or broken is empty. */
  data(path: string): Table {
    const text = this.read(path);
    const parse = /\.jsonc?$/.test(path) ? Bun.JSONC.parse : /\.ya?ml$/.test(path) ? Bun.YAML.parse : parseToml;
    return tableAt(attempt(() => parse(text)));
  }

  /** The project's files whose name matches, the shallowest first. Those in hidden folders are left out. */
  named(name: RegExp): string[] {
    return this.files
      .filter((path) => name.test(posix.basename(path)) && !/(^|\/)\.[^/]*\//.test(path))
      .sort((a, b) => depthOf(a) - depthOf(b));
  }

  /** A path that leaves the project and comes back, such as `../db/queries` in `db`, without the detour. */
  shortest(path: string): string {
    const { root } = this.project;
    return path.startsWith("..") ? relative(root, join(root, path)).replaceAll(sep, "/") || "." : path;
  }

  /** A folder and each one above it, as far as the repository's top. */
  upFrom(folder: string): string[] {
    if (folder.startsWith("..")) return this.above.slice(this.above.indexOf(folder));
    return folder === "." ? [".", ...this.above] : [folder, ...this.upFrom(posix.dirname(folder))];
  }
}

function readIfSmall(path: string): string {
  const stats = attempt(() => statSync(path));
  const text = (stats?.isFile() && stats.size <= MOST_BYTES && contentOf(path)) || "";
  return text.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
}

/** The table that these keys lead to, or an empty one. */
export function tableAt(value: unknown, ...keys: string[]): Table {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return {};
  const [key, ...rest] = keys;
  return key === undefined ? (value as Table) : tableAt((value as Table)[key], ...rest);
}

/** Whether a path is this folder, or lies in it. */
export function isWithin(folder: string, path: string): boolean {
  return folder === "." ? !path.startsWith("..") : path === folder || path.startsWith(`${folder}/`);
}

export function depthOf(path: string): number {
  return path === "." ? 0 : path.split("/").length;
}
