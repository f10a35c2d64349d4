import { posix } from "node:path";
import type { Rule } from "@gel-watch/config";
import { coverage } from "../check/near-miss.ts";
import type { Survey } from "./survey.ts";

export const SCHEMA_FILE = /\.(gel|esdl)$/;

/** The rules that a save of a schema file triggers, at once or by way of the database. */
export function rulesOnSchema({ project, files }: Survey): Rule[] {
  const schema = files.filter((path) => SCHEMA_FILE.test(path) && posix.dirname(path) === project.schemaDir);
  return project.rules.filter(({ globs, gelSchema }) => {
    const isIncluded = coverage(globs.filter(({ exclude }) => !exclude));
    const isExcluded = coverage(globs.filter(({ exclude }) => exclude));
    return gelSchema || schema.some((path) => isIncluded(path) && !isExcluded(path));
  });
}
