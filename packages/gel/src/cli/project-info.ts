import type { Project } from "@gel-watch/config";
import { failure, UserError } from "@gel-watch/problems";
import type { GelArguments } from "./arguments.ts";
import { environmentNamesInstance, gelVariable } from "./arguments.ts";
import type { Gel, GelOutput } from "./gel.ts";
import { classify, errorText } from "./messages.ts";

const INFO = ["--skip-hooks", "project", "info", "--json"];

/** The instance and branch that a project is linked to. Both are missing where the environment names the target. */
export interface ProjectLink {
  instance?: string;
  branch?: string;
}

/**
 * Asks `gel` about the project. That needs no server and takes no lock, and it shows all that can be wrong with the
 * set-up, as a `UserError`.
 */
export async function readLink(gel: Gel, project: Project, mayBeUnlinked = async () => false): Promise<ProjectLink> {
  const answer = await gel.ask(INFO);
  if (answer.status === 0) return parseLink(answer.stdout);
  if (classify(answer.stderr) === "uninitialised" && (environmentNamesInstance() || (await mayBeUnlinked()))) return {};
  throw setupError(answer, project);
}

/** For a command that needs no link: throws a `UserError` only if `gel` is too old. */
export async function checkVersion(gel: Gel, project: Project): Promise<void> {
  const answer = await gel.ask(INFO);
  if (classify(answer.stderr) === "too-old") throw setupError(answer, project);
}

/** `gel`'s version, if it is older than this one. */
export async function versionBelow(gel: Gel, least: string): Promise<string | undefined> {
  const version = /\d+\.\d+\.\d+/.exec((await gel.ask(["--version"])).stdout)?.[0];
  return version && Bun.semver.order(version, least) < 0 ? version : undefined;
}

/** Throws a `UserError` if `gel` is older than `configure apply`. */
export async function checkCanSync(gel: Gel): Promise<void> {
  const version = await versionBelow(gel, "7.8.0");
  if (version === undefined) return;
  throw new UserError({
    message: `--sync needs gel 7.8 or later, and this is ${version}`,
    remedy: "Run `gel cli upgrade`.",
  });
}

/** The part of the project's link that these arguments leave in force. For another instance, the project does not matter. */
export async function linkInForce(
  gel: Gel,
  project: Project,
  args: GelArguments,
  mayBeUnlinked = async () => false,
): Promise<ProjectLink> {
  if (args.names("instance")) return checkVersion(gel, project).then(() => ({}));
  const link = await readLink(gel, project, mayBeUnlinked);
  return args.names("branch") ? { instance: link.instance } : link;
}

function parseLink(stdout: string): ProjectLink {
  try {
    const info = JSON.parse(stdout);
    const branch = info.branch ?? info.database;
    return { instance: info["instance-name"], branch: branch === "(unavailable)" ? undefined : branch };
  } catch {
    const message = "`gel project info --json` printed something other than JSON";
    throw new UserError([{ message, remedy: "Check that the gel on PATH is Gel's CLI: `gel --version`." }]);
  }
}

/** Why `gel` could not answer, with the command that puts it right. */
function setupError({ status, stderr }: GelOutput, { manifest, refusedByGel }: Project): UserError {
  const one = (message: string, remedy: string): UserError => new UserError({ message, remedy });
  const reason = errorText(stderr);
  switch (classify(stderr)) {
    case "too-old":
      return one("this gel is too old to know --skip-hooks; 7.3 or later is needed", "Run `gel cli upgrade`.");
    case "uninitialised":
      return one(
        "this project is not initialised, so it has no database",
        "Run `gel-watch project init` or `gel project init`.",
      );
    case "manifest":
      if (refusedByGel.length > 0) return new UserError(refusedByGel);
      return one(
        `the gel CLI refuses ${manifest}: ${reason}`,
        "It needs an [instance] table, and the file saved as UTF-8.",
      );
    case "variable":
      return failure(`gel failed: ${reason}`, "Unset that variable, or set it to true or false.", status);
    default:
      return failure(`gel failed: ${reason}`, "`gel query 'select 1'` has to work in this folder first.", status);
  }
}

/** The flags that reach a link's instance and branch from any folder, as `gel` would inside the project. */
export function linkFlags({ instance, branch: linked }: ProjectLink, withBranch = true): string[] {
  if (instance === undefined || environmentNamesInstance()) return [];
  const branch = gelVariable("BRANCH") ?? gelVariable("DATABASE") ?? linked;
  return ["--instance", instance, ...(withBranch && branch !== undefined ? [`--branch=${branch}`] : [])];
}
