import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compileGlob, escapeGlob, type Project, pathInProject } from "@gel-watch/config";
import { ruleFiles } from "@gel-watch/engine";

/** Where other people's code and build output are kept, for projects that git does not tell us about. */
const FOREIGN = [
  "**/.*/",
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

/** What a project's files say of it. */
export class Survey {
  readonly project: Project;

  constructor(project: Project) {
    this.project = project;
  }

  /** What `gel` writes in the schema folder is EdgeQL too, but holds no queries. */
  get migrationFolders(): string[] {
    const { root, schemaDir } = this.project;
    return ["migrations", "fixups"].flatMap((name) => pathInProject(root, join(root, schemaDir, name)) ?? []);
  }

  has(...paths: string[]): boolean {
    return paths.some((path) => existsSync(join(this.project.root, path)));
  }

  /** The text of those of these files that can be read. */
  read(...paths: string[]): string {
    return paths
      .map((path) => {
        try {
          return readFileSync(join(this.project.root, path), "utf8");
        } catch {
          return "";
        }
      })
      .join("\n");
  }

  /** The project's own files that match a glob. */
  find(glob: string): Promise<string[]> {
    const { project } = this;
    const left = [...FOREIGN, ...this.migrationFolders.map(escapeGlob)].map((folder) => `!${folder}`);
    const globs = [glob, ...left].map((source) => compileGlob(source, { roots: [] }));
    return ruleFiles({ ...project, settings: { ...project.settings, gitignore: true } }, { globs });
  }
}
