import { join, posix } from "node:path";
import type { PythonClient } from "@gel-watch/generators";
import { virtualEnvironment } from "../../survey/python-runner.ts";
import type { Survey } from "../../survey/survey.ts";
import type { Package } from "../packages.ts";
import { workingFolder } from "../packages.ts";

const LOCK_FILES = ["uv.lock", "poetry.lock", "pdm.lock"];

/** The client that is installed, else the one that is locked, else the lowest that the project's files allow. */
export function pythonClient(survey: Survey, owner: Package): PythonClient {
  const start = workingFolder(owner);
  const locks = survey.upFrom(start).flatMap((folder) => LOCK_FILES.map((name) => posix.join(folder, name)));
  const sources: [text: string, pattern: (name: string) => RegExp][] = [
    [installed(survey, start), (name) => new RegExp(`/${name}-(\\d+)`)],
    [survey.read(...locks), (name) => new RegExp(`^name = "${name}"\\nversion = "(\\d+)`, "m")],
    // As in `"gel[ai]>=4.0"`, `gel = "^3.1"`, `gel = { version = "4" }`, and a bare `gel`.
    [owner.declared, (name) => new RegExp(`(?:^|["'])${name}(?![\\w-])(?:\\[.*?\\])?[^\\d<,@#\\n\\]]*(\\d*)`, "im")],
  ];
  for (const [text, pattern] of sources) {
    const major = pattern("gel").exec(text)?.[1];
    if (major !== undefined) return { name: "gel", hasModels: Number(major) >= 4 };
    if (pattern("edgedb").test(text)) return { name: "edgedb", hasModels: false };
  }
  return { name: "gel", hasModels: false };
}

function installed(survey: Survey, start: string): string {
  const environment = virtualEnvironment(survey, start);
  if (environment === undefined) return "";
  const records = new Bun.Glob("lib/*/site-packages/{gel,edgedb}-*.dist-info");
  return [...records.scanSync({ cwd: join(survey.project.root, environment), onlyFiles: false })].join("\n");
}
