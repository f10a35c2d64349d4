import { join } from "node:path";
import { UserError } from "@gel-watch/problems";
import { counted } from "@gel-watch/text";
import { environmentNamesInstance } from "../cli/arguments.ts";
import { findGel } from "../cli/executable.ts";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { errorText } from "../cli/messages.ts";
import { readLink } from "../cli/project-info.ts";
import { cliConnection } from "../client/cli-connection.ts";
import { readHistory } from "../client/connection.ts";
import type { Context } from "../context.ts";
import { migrationNames } from "../schema/migration-files.ts";
import type { Check, CheckOutcome } from "./checklist.ts";
import { checklist } from "./checklist.ts";
import { asUserError } from "./common.ts";

/** The versions that `docs/testing.md` lists. */
const TESTED = { server: ["5.8", "6.11", "7.1"], cli: ["7.7", "7.10"] };

/** Goes through what `--migrate` and the generators need, as far as the first part that fails. It changes nothing. */
export function checkSetup(context: Context): Promise<Check[]> {
  return checklist(["cli", "link", "server", "migrations"], untilFailure(context));
}

async function* untilFailure(context: Context): AsyncGenerator<CheckOutcome> {
  try {
    yield* examine(context);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    yield { state: "failed", message: error.problems[0]?.message ?? error.message, remedy: error.problems[0]?.remedy };
  }
}

/** Throws a `UserError` for the part that fails. */
async function* examine(context: Context): AsyncGenerator<CheckOutcome> {
  const { project } = context;
  const gel = new Gel(context);
  yield await examineCli(gel, findGel(project.root));

  const { instance } = await readLink(gel, project);
  const target = environmentNamesInstance() ? "the environment names the server" : `linked to the instance ${instance}`;
  yield { state: "ok", message: target };

  const connection = cliConnection(gel, NO_WAIT);
  const history = await readHistory(connection).catch(asUserError);
  const [version] = await connection.rows("select sys::get_version_as_str()").catch(() => []);
  yield versionFinding(`Gel ${version} answers, on the branch ${history.branch}`, String(version), TESTED.server);

  yield compareMigrations(migrationNames(join(project.root, project.schemaDir)), history.names);
}

async function examineCli(gel: Gel, path: string): Promise<CheckOutcome> {
  const { stdout, stderr, status } = await gel.ask(["--version"]);
  const version = /\d+\.\d+\.\d+/.exec(stdout)?.[0];
  if (status !== 0 || version === undefined) {
    throw new UserError({
      message: `${path} does not tell its version: ${errorText(stderr)}`,
      remedy: "`gel --version` has to work in this folder first.",
    });
  }
  const [message, remedy] = [`gel ${version}, at ${path}`, "Run `gel cli upgrade`."];
  const isBelow = (least: string): boolean => Bun.semver.order(version, least) < 0;
  if (isBelow("7.3.0")) throw new UserError({ message: `${message}; 7.3 or later is needed`, remedy });
  return isBelow("7.8.0")
    ? { state: "warning", message: `${message}; --sync needs 7.8`, remedy }
    : versionFinding(message, version, TESTED.cli);
}

function versionFinding(message: string, version: string, tested: string[]): CheckOutcome {
  if (tested.includes(/^\d+\.\d+/.exec(version)?.[0] ?? "")) return { state: "ok", message };
  const remedy = `It was run with ${new Intl.ListFormat("en").format(tested)}. Other versions may well work.`;
  return { state: "warning", message: `${message}; gel-watch has never been run with this version`, remedy };
}

/** The schema's text is not compared: that takes a compilation, which is minutes on a large schema. */
function compareMigrations(inFiles: string[], applied: string[]): CheckOutcome {
  const pending = new Set(inFiles).difference(new Set(applied)).size;
  const unfiled = new Set(applied).difference(new Set(inFiles)).size;
  const extra =
    unfiled > 0 ? `; the branch has ${counted(unfiled, "migration")} in no file, as dev mode makes them` : "";
  if (pending > 0) {
    const message = `${pending} of ${counted(inFiles.length, "file")} not applied${extra}`;
    // A branch that has gone its own way refuses a plain `migrate`.
    return {
      state: "warning",
      message,
      remedy: `Run \`gel-watch ${unfiled > 0 ? "migrate --dev-mode" : "migrate"}\`.`,
    };
  }
  if (applied.length === 0) {
    const remedy = "`gel-watch --migrate` applies the schema. Until then, a generator finds none of your types.";
    return { state: "warning", message: "none yet, in files or on the branch", remedy };
  }
  return { state: "ok", message: `none pending${extra}` };
}
