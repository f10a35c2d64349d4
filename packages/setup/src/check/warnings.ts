import { join, posix } from "node:path";
import type { GlobSet, Project } from "@gel-watch/config";
import { compileGlob, Findings } from "@gel-watch/config";
import { countMatches, ruleFiles } from "@gel-watch/engine";
import type { Problem } from "@gel-watch/problems";
import { quote } from "@gel-watch/problems";
import { isFolder } from "@gel-watch/watcher";
import { SCHEMA_FILE } from "../survey/schema-files.ts";
import { ProjectScripts } from "../survey/scripts/project-scripts.ts";
import { Survey, tableAt } from "../survey/survey.ts";
import { warnOfDoubleRuns } from "./double-runs.ts";
import { warnOfIdleGlobs, warnOfShallowGlobs } from "./globs.ts";
import { warnOfMissingCommands } from "./missing-commands.ts";
import { warnOfRefusals } from "./refusals.ts";

/** What is likely to go wrong with a valid manifest, given the project around it. Reading the manifest warns of the rest. */
export async function projectWarnings(project: Project): Promise<Problem[]> {
  const { text, manifest } = project;
  const findings = new Findings();
  const survey = new Survey(project);
  const scripts = new ProjectScripts(survey);
  warnOfDoubleRuns(findings, survey, scripts);

  const globs = project.rules.flatMap((rule) => rule.globs.filter(({ exclude }) => !exclude));
  const singles = globs.map((glob) => ({ glob, globs: [glob] }));
  const matches = countMatches<GlobSet>(project, singles);
  const { idle = [], busy = [] } = Object.groupBy(singles, (single) => (matches.has(single) ? "busy" : "idle"));
  // The survey leaves out what git ignores, and a glob may have been meant for just that.
  const everything = { globs: [compileGlob("**", { roots: [] })] };
  const others = (idle.length > 0 ? ruleFiles(project, everything) : survey.files).filter((path) => path !== manifest);
  // A manifest in a folder by itself is a sample. That its files and commands are missing says nothing about it.
  if (others.length > 0) {
    warnOfIdleGlobs(
      findings,
      idle.map(({ glob }) => glob),
      others,
    );
    warnOfShallowGlobs(
      findings,
      project,
      busy.map(({ glob }) => glob),
      survey.files,
    );
    warnOfSchemaFolder(findings, survey);
    warnOfMissingCommands(findings, survey);
  }
  return [...(await warnOfRefusals(project)), ...(await findings.conclude(text, manifest)).warnings];
}

function warnOfSchemaFolder(findings: Findings, survey: Survey): void {
  const { root, manifest, schemaDir } = survey.project;
  if (isFolder(join(root, schemaDir))) return;
  const document = survey.data(manifest);
  const [elsewhere] = survey.named(SCHEMA_FILE);
  const isNamed = "schema-dir" in tableAt(document, "project");
  const hasServer = "server-version" in { ...tableAt(document, "instance"), ...tableAt(document, "edgedb") };
  // A manifest can be for rules alone.
  if (!isNamed && !hasServer && elsewhere === undefined) return;
  const remedy = elsewhere
    ? `There is a schema in ${elsewhere}. For that one, put schema-dir = ${JSON.stringify(posix.dirname(elsewhere))} under [project].`
    : "Make it and put a .gel file in it, or name the right one with schema-dir under [project].";
  findings.warn(isNamed ? ["project", "schema-dir"] : [], `the schema folder ${quote(schemaDir)} is not there`, remedy);
}
