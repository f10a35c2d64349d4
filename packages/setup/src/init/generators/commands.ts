import { posix } from "node:path";
import type { Language, Toolchain } from "@gel-watch/generators";
import { folderFlag, isUnfitFlag, namesServer, needsFolder, usualCommand } from "@gel-watch/generators";
import type { Call } from "../../survey/calls.ts";
import { flagsOf, generatorCalls } from "../../survey/calls.ts";
import { packageManager } from "../../survey/package-manager.ts";
import { pythonCommand } from "../../survey/python-runner.ts";
import type { PlacedCommand } from "../../survey/shell.ts";
import { isUnknown, joinCommands, quoteWord, shellCommands } from "../../survey/shell.ts";
import { isWithin, tableAt } from "../../survey/survey.ts";
import type { Package } from "../packages.ts";
import { mainPackage, workingFolder } from "../packages.ts";
import { queryFolders } from "../query-files.ts";
import type { CodeGenerator, Facts } from "./generator.ts";
import { pythonClient } from "./python-client.ts";

/** A generator that is run by its usual command. One of queries is kept away from the files that are none. */
export function usualGenerator(
  facts: Facts,
  language: Language,
  tool: string,
  reason: string,
  flags = "",
): CodeGenerator {
  const owner = mainPackage(facts.packages, language) ?? { language, folder: ".", declared: "", usesGel: false };
  const folder = workingFolder(owner);
  const { text, install } = usualCommand(language, tool, toolchainOf(facts, owner));
  const confining = tool === "queries" ? confiningFlags(facts, owner) : "";
  const commands = [{ folder, text: text + confining + flags }];
  return {
    language,
    tool,
    commands,
    calls: generatorCalls(shellCommands(joinCommands(commands))),
    reason: confining ? `${reason}; it is kept away from seeds and migrations` : reason,
    install: install && joinCommands([{ folder: owner.folder, text: install }]),
  };
}

function toolchainOf({ survey }: Facts, owner: Package): Toolchain {
  const folder = workingFolder(owner);
  const tables = Object.keys(tableAt(survey.data(survey.project.manifest), "generate", "py"));
  const python = {
    ...pythonClient(survey, owner),
    tables,
    run: (program: string) => pythonCommand(survey, folder, program),
  };
  return { declared: owner.declared, node: packageManager(survey, folder), python };
}

/** Python's generator skips only `dbschema/migrations`, and JavaScript's all migrations. */
function confiningFlags({ survey, queries, seeds, packages }: Facts, owner: Package): string {
  const flag = folderFlag(owner.language, owner.declared);
  const isPython = owner.language === "Python";
  const others = isPython
    ? survey.named(/\.edgeql$/).filter((path) => !queries.includes(path) && !path.startsWith("dbschema/migrations/"))
    : seeds;
  // Migrations that are yet to be made count too.
  if (isPython && survey.project.schemaDir !== "dbschema") others.push(`${survey.project.schemaDir}/migrations`);
  if (flag === undefined || (others.length === 0 && !needsFolder(owner.declared))) return "";
  const isClean = (folders: string[]): boolean =>
    folders.every((folder) => /^\w/.test(folder) && !others.some((path) => isWithin(folder, path)));
  const folders = [queryFolders(queries, packages), [...new Set(queries.map((path) => posix.dirname(path)))]].find(
    isClean,
  );
  const start = isPython ? workingFolder(owner) : ".";
  return folders?.map((folder) => flag + quoteWord(posix.relative(start, folder) || ".")).join("") ?? "";
}

/** A generator for each of these calls that can run by itself, with its flags. `source` says where they were found. */
export function fromCalls(facts: Facts, calls: Call[], source: string): CodeGenerator[] {
  return calls.flatMap((call) => {
    const { language, tool, command, programAt } = call;
    const alone = standalone(facts, call);
    if (!alone) return [];
    const isGels = language === "JavaScript" && command.words[programAt]?.endsWith("generate");
    const unlinked = "it leaves out the flags that name a server, so the project has to be linked to that one";
    const reason = namesServer(flagsOf(call)) ? `${source}; ${unlinked}: \`gel project init --link\`` : source;
    const install = isGels ? usualGenerator(facts, language, tool, "").install : undefined;
    return { language, tool, calls: [call], commands: [alone], reason, install };
  });
}

/**
 * A call that was found inside a longer script or a generated file, as a command that runs by itself. There is none if it
 * depends on variables.
 */
function standalone(facts: Facts, { command, language, programAt, flagsAt }: Call): PlacedCommand | undefined {
  const { survey, packages } = facts;
  const { words } = command;
  const kept = command.written.filter((_, at) => at < flagsAt || !isUnfitFlag(words[at] ?? "", words[at - 1]));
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
    launched = usualCommand(
      language,
      "",
      toolchainOf(facts, { language, folder, declared, usesGel: true }),
    ).text.trim();
  } else if (language === "JavaScript" && !program.includes("/")) launched = `npx ${program}`;
  else if (language === "Python" && !program.includes("/"))
    launched = pythonCommand(survey, folder, program.replace(".codegen", "-py"));
  return { folder, text: [launched, ...rest].join(" ") };
}
