import { posix } from "node:path";
import { quoteWord } from "../../survey/shell.ts";
import { isWithin } from "../../survey/survey.ts";
import { type Package, workingFolder } from "../packages.ts";
import { queryFolders } from "../query-files.ts";
import type { Facts } from "./generator.ts";

/**
 * Left to themselves, the generators take every `.edgeql` file for a query, and fail on one that is not. Python's skips
 * only `dbschema/migrations`. JavaScript's skips all migrations, and has taken folders to look in since version 0.7.
 */
export function confiningFlags({ survey, queries, seeds, packages }: Facts, owner: Package): string {
  const isPython = owner.language === "Python";
  const takesFolders =
    isPython ||
    (owner.language === "JavaScript" && !/@edgedb\/generate|generate": *"\D*0\.[0-6]\./.test(owner.declared));
  const others = isPython
    ? survey.named(/\.edgeql$/).filter((path) => !queries.includes(path) && !path.startsWith("dbschema/migrations/"))
    : seeds;
  // Migrations that are yet to be made count too.
  if (isPython && survey.project.schemaDir !== "dbschema") others.push(`${survey.project.schemaDir}/migrations`);
  if (!takesFolders || others.length === 0) return "";
  const isClean = (folders: string[]): boolean =>
    folders.every((folder) => /^\w/.test(folder) && !others.some((path) => isWithin(folder, path)));
  const folders = [queryFolders(queries, packages), [...new Set(queries.map((path) => posix.dirname(path)))]].find(
    isClean,
  );
  const asFlag = (folder: string): string =>
    isPython ? ` --dir ${quoteWord(posix.relative(workingFolder(owner), folder) || ".")}` : ` ${quoteWord(folder)}`;
  return folders?.map(asFlag).join("") ?? "";
}
