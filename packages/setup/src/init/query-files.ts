import { posix } from "node:path";
import { OUTPUT_ENDINGS } from "@gel-watch/generators";
import type { ProjectScripts } from "../survey/scripts/project-scripts.ts";
import type { ShellCommand } from "../survey/shell.ts";
import { flagValues, inFolder } from "../survey/shell.ts";
import type { Survey } from "../survey/survey.ts";
import { depthOf, isWithin } from "../survey/survey.ts";
import type { Package } from "./packages.ts";

/** A project's `.edgeql` files, other than the migrations. */
export interface EdgeqlFiles {
  queries: string[];
  /** Seeds and set-up scripts: they are run by hand or by a script, and no code is meant to be generated from them. */
  seeds: string[];
}

const MIGRATION = /(^|\/)(migrations|fixups)\//;
const SEED_FOLDER = /(^|\/)(seeds?|fixtures?)\//i;
const SEED_NAME = /(^|[_.-])(seeds?|setup|bootstrap|fixtures?)[_.-]/i;
const NO_QUERY = /^\s*(configure|create|alter|drop|administer|start)\b/i;
const STRING_OR_COMMENT = /r(['"]).*?\1|(['"])(?:\\.|[^\\])*?\2|(\$\w*\$).*?\3|#[^\n]*/gs;

export function findEdgeqlFiles(survey: Survey, scripts: ProjectScripts): EdgeqlFiles {
  const fedToGel = new Set(scripts.all.flatMap((script) => filesGivenToGel(scripts.stepsOf(script))));
  const isSeed = (path: string): boolean => {
    if (fedToGel.has(path)) return true;
    if (outputsOf(survey, path).length > 0) return false;
    const isWithQueries = path.split("/").includes("queries") && !SEED_FOLDER.test(path);
    return !isWithQueries && looksLikeSeed(survey, path);
  };
  const files = survey.named(/\.edgeql$/).filter((path) => !MIGRATION.test(path));
  const { queries = [], seeds = [] } = Object.groupBy(files.sort(), (path) => (isSeed(path) ? "seeds" : "queries"));
  return { queries, seeds };
}

/** Going by its text and its name. A seed takes no parameters. */
export function looksLikeSeed(survey: Survey, path: string): boolean {
  const text = survey.read(path).replace(STRING_OR_COMMENT, "");
  if (text.includes("$")) return false;
  const statements = text.split(";").filter((statement) => statement.trim() !== "");
  return statements.length > 1 || NO_QUERY.test(text) || SEED_FOLDER.test(path) || SEED_NAME.test(posix.basename(path));
}

/** The generated files that stand beside a query file. Git often ignores them. */
export function outputsOf(survey: Survey, query: string): string[] {
  return Object.keys(OUTPUT_ENDINGS)
    .map((ending) => query.replace(/\.edgeql$/, ending))
    .filter((path) => survey.has(path));
}

/** As in `gel query -f FILE`, `gel < FILE` and `cat FILE | gel`. */
function filesGivenToGel(steps: ShellCommand[]): string[] {
  return steps.flatMap(({ words, input, folder }, at) => {
    if (!words.slice(0, 3).some((word) => word === "gel" || word === "edgedb")) return [];
    const [previous, ...piped] = steps[at - 1]?.words ?? [];
    const paths = [
      ...flagValues(words, "-f", "--file"),
      ...(input ? [input] : []),
      ...(previous === "cat" ? piped : []),
    ];
    return paths.map((path) => inFolder(folder, path));
  });
}

/**
 * For each file, a folder wide enough for its future neighbours: the one named `queries`, else the topmost in its
 * package. Where each feature has its own `queries`, the next feature will too, so the topmost is taken there as well.
 * "" stands for the files at the root.
 */
export function queryFolders(files: string[], packages: Package[]): string[] {
  const byTopmost = Map.groupBy(files, (file) => {
    const depths = packages.filter(({ folder }) => isWithin(folder, file)).map(({ folder }) => depthOf(folder));
    return foldersOf(file)
      .slice(0, Math.max(0, ...depths) + 1)
      .join("/");
  });
  const folders = [...byTopmost].map(([topmost, own]) => {
    const named = new Set(
      own.map((file) =>
        foldersOf(file)
          .slice(0, foldersOf(file).indexOf("queries") + 1)
          .join("/"),
      ),
    );
    const [only] = named;
    return named.size === 1 && only ? only : topmost;
  });
  return [...new Set(folders)].filter((folder) => !folders.some((other) => folder.startsWith(`${other}/`))).sort();
}

function foldersOf(file: string): string[] {
  return file.split("/").slice(0, -1);
}
