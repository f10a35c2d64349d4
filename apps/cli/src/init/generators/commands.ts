import { posix } from "node:path";
import type { GeneratorCall, Language } from "../../survey/generator-call.ts";
import { packageManager } from "../../survey/package-manager.ts";
import { pythonCommand, virtualEnvironment } from "../../survey/python-runner.ts";
import { isUnknown, type PlacedCommand, quoteWord } from "../../survey/shell.ts";
import { type Survey, tableAt } from "../../survey/survey.ts";
import { mainPackage, type Package, workingFolder } from "../packages.ts";
import type { Facts, Generator } from "./generator.ts";
import { pythonClient } from "./python-client.ts";

/** A generator has to look at the branch that was just migrated, and a password has no place in the manifest. */
const CONNECTION_FLAG =
  /^(-[IHPdu]|--(instance|dsn|credentials-file|host|port|database|branch|user|password|secret-key|tls-[\w-]+))(=|$)/;
const DROPPED_SWITCHES = ["--watch", "--password-from-stdin"];

type Usual = Pick<Generator, "commands" | "install">;

/** The usual command for a generator, for the version of it that the project has. */
export function usualCommand(facts: Facts, language: Language, tool: string, flags = ""): Usual {
  const { survey, packages } = facts;
  const owner = mainPackage(packages, language) ?? { language, folder: ".", declared: "", usesGel: false };
  const folder = workingFolder(owner);
  const usual = (text: string, install?: string): Usual => ({
    commands: [{ folder, text: text + flags }],
    install: install && (owner.folder === "." ? install : `cd ${quoteWord(owner.folder)} && ${install}`),
  });
  switch (language) {
    case "JavaScript": {
      const [name, { add }] = [generatorPackage(owner), packageManager(survey, folder)];
      const install = owner.declared.includes(name) ? undefined : add.replace("PACKAGE", name);
      return usual(`${nodeCommand(survey, owner, folder)} ${tool}`, install);
    }
    case "Python":
      return usual(pythonGenerator(survey, owner, tool));
    case "Go": {
      const hasTools = Number(/^go 1\.(\d+)/m.exec(owner.declared)?.[1] ?? 24) >= 24;
      const isThere = hasTools ? owner.declared.includes("cmd/edgeql-go") : Bun.which("edgeql-go");
      const module = owner.declared.includes("edgedb/edgedb-go") ? "edgedb/edgedb-go" : "geldata/gel-go";
      const install = hasTools
        ? `get -tool github.com/${module}/cmd/edgeql-go`
        : `install github.com/${module}/cmd/edgeql-go@latest`;
      return usual(`${hasTools ? "go tool " : ""}edgeql-go`, isThere ? undefined : `go ${install}`);
    }
    case "Elixir":
      return usual(`mix ${owner.declared.includes("{:edgedb") ? "edgedb" : "gel"}.generate`);
    // Gel has no generator for these two. A build is what takes in the query files.
    case "Rust":
      return usual("cargo check");
    case "C#":
      return usual("dotnet build");
  }
}

function generatorPackage({ declared }: Pick<Package, "declared">): string {
  const isOld = /@edgedb\/generate|"edgedb"/.test(declared) && !/@gel\/generate|"gel"\s*:/.test(declared);
  return isOld ? "@edgedb/generate" : "@gel/generate";
}

function nodeCommand(survey: Survey, owner: Pick<Package, "declared">, folder: string): string {
  return packageManager(survey, folder).exec.replace("PACKAGE", generatorPackage(owner));
}

function pythonGenerator(survey: Survey, owner: Package, tool: string): string {
  const run = (program: string): string => pythonCommand(survey, workingFolder(owner), program);
  const hasTable = tool in tableAt(survey.data(survey.project.manifest), "generate", "py");
  const client = pythonClient(survey, owner);
  if (tool === "queries" && !hasTable && !client.hasModels) return run(`${client.name}-py`);
  // Only `gel generate` hands the manifest's table on. Without one, a plain environment is spared the detour.
  const isPlain = virtualEnvironment(survey, workingFolder(owner)) && run("gel").startsWith("VIRTUAL_ENV=");
  return isPlain && !hasTable ? `${run("gel-generate-py")} ${tool}` : `${run("gel")} generate py/${tool}`;
}

/**
 * A call that was found inside a longer script, a README or a generated file, as a command that runs by itself. There is
 * none if it depends on variables.
 */
export function standalone(facts: Facts, call: GeneratorCall): PlacedCommand | undefined {
  const { survey, packages } = facts;
  const { command, language, programAt, flagsAt } = call;
  const kept = command.written.filter((_, at) => at < flagsAt || !isDropped(command.words, at));
  const [program = "", ...rest] = kept.slice(programAt);
  if (kept.slice(programAt).some(isUnknown) || isUnknown(command.folder)) return undefined;

  const owner = mainPackage(packages, language);
  const hasOwnFiles = packages.some((item) => item.language === language && item.folder === command.folder);
  const takesPaths = kept.slice(flagsAt).some((word) => !word.startsWith("-"));
  const folder = hasOwnFiles || takesPaths || !owner ? command.folder : workingFolder(owner);
  const isLaunched = programAt > 0 && !kept.slice(0, programAt).some(isUnknown) && !/^python/.test(kept[0] ?? "");
  if (isLaunched) return { folder, text: kept.join(" ") };

  // Inside a script or an activated environment the program is on the PATH. For a rule it is not.
  let launched = program;
  if (language === "JavaScript" && /generate(@|$)/.test(program)) {
    const declared = survey.read(posix.join(folder, "package.json")) + (owner?.declared ?? "");
    launched = nodeCommand(survey, { declared }, folder);
  } else if (language === "JavaScript" && !program.includes("/")) launched = `npx ${program}`;
  else if (language === "Python" && !program.includes("/")) {
    launched = pythonCommand(survey, folder, program.replace(".codegen", "-py"));
  }
  return { folder, text: [launched, ...rest].join(" ") };
}

function isDropped(words: string[], at: number): boolean {
  const [previous = "", word = ""] = words.slice(at - 1, at + 1);
  const isItsValue = CONNECTION_FLAG.test(previous) && !previous.includes("=") && !word.startsWith("-");
  return isItsValue || CONNECTION_FLAG.test(word) || DROPPED_SWITCHES.includes(word);
}

/** Whether `standalone` leaves some of this call's flags out because they name a server. */
export function namesServer({ command, flagsAt }: GeneratorCall): boolean {
  return command.words.slice(flagsAt).some((word) => CONNECTION_FLAG.test(word));
}
