import { delimiter, join, posix, resolve } from "node:path";
import type { Findings } from "@gel-watch/config";
import type { Problem } from "@gel-watch/problems";
import { didYouMean } from "@gel-watch/problems";
import { pythonCommand, virtualEnvironment } from "../survey/python-runner.ts";
import type { ShellCommand } from "../survey/shell.ts";
import { inFolder, isUnknown, quoteWord, shellCommands } from "../survey/shell.ts";
import type { Survey } from "../survey/survey.ts";
import { tableAt } from "../survey/survey.ts";
import { hookScripts, ruleScript, seedScripts } from "./manifest-scripts.ts";

const BUILT_IN = new Set(
  `: [ alias bg break builtin command continue declare echo exec exit export false fg getopts hash jobs kill let local popd printf
  pwd read readonly return set shift shopt test time times trap true type typeset ulimit umask unalias unset wait`.split(
    /\s+/,
  ),
);
/** After one of these, a name can mean something that is not on the PATH of now. */
const CHANGES_LOOKUP = /^(\.|source|eval|alias|pushd)( |$)|(^| )PATH=/;

const INSTALL_IT = "Install it, or correct its name.";

type Finding = Pick<Problem, "message" | "remedy">;

/** Warns of a rule, a hook or a seed that would end in "command not found". Where that cannot be told without running it, it is silent. */
export function warnOfMissingCommands(findings: Findings, survey: Survey): void {
  const { project } = survey;
  // Another shell has another syntax, and one in WSL or a container has other programs.
  const [shell = "sh"] = project.settings.shell ?? [];
  if (
    process.platform === "win32" ||
    !/(^|\/)(ba|da|z)?sh$/.test(shell) ||
    /^-\w*[li]/.test(project.settings.shell?.[1] ?? "")
  )
    return;
  const warned = new Set<string>();
  for (const { title, script, writtenAt } of [
    ...project.rules.map(ruleScript),
    ...hookScripts(project),
    ...seedScripts(project),
  ]) {
    if (findings.hasEnoughWarnings) return;
    for (const [index, command] of shellCommands(script).entries()) {
      if (CHANGES_LOOKUP.test([...command.assignments, ...command.words].join(" "))) break;
      const [name = ""] = command.words;
      // An earlier command may build the file that a later one runs.
      const mayBeBuilt = index > 0 && name.includes("/");
      const isFunction =
        script.includes(`${name}()`) || script.includes(`${name} ()`) || script.includes(`function ${name}`);
      if (command.optional || mayBeBuilt || isFunction || BUILT_IN.has(name) || !name) continue;
      if (isUnknown(name) || isUnknown(command.folder) || /[~*?]/.test(name)) continue;
      const finding = missingProgram(survey, command) ?? missingScript(survey, command);
      if (!finding) continue;
      // A program that is not installed is one problem, however many scripts run it.
      const isSaid = warned.has(name) && finding.remedy === INSTALL_IT;
      if (!isSaid) findings.warn(writtenAt, `${title} runs ${finding.message}`, finding.remedy);
      warned.add(name);
      break;
    }
  }
}

function missingProgram(survey: Survey, { words: [name = ""], folder }: ShellCommand): Finding | undefined {
  const cwd = join(survey.project.root, folder);
  const path = (process.env.PATH ?? "").split(delimiter).map((entry) => resolve(cwd, entry));
  if (Bun.which(name, { cwd, PATH: path.join(delimiter) })) return undefined;
  if (name.includes("/")) {
    const file = inFolder(folder, name);
    return survey.has(file)
      ? { message: `${name}, which is not executable`, remedy: `Run \`chmod +x ${quoteWord(file)}\`.` }
      : { message: `${name}, which is not there`, remedy: "Correct the path. Scripts start in the manifest's folder." };
  }
  const message = `${name}, which is not on the PATH`;
  const environment = virtualEnvironment(survey, folder);
  if (survey.upFrom(folder).some((place) => survey.has(posix.join(place, "node_modules/.bin", name)))) {
    return {
      message,
      remedy: `It is in node_modules/.bin, so write \`npx ${name}\`, or your package manager's form of that.`,
    };
  }
  if (environment !== undefined && survey.has(`${environment}/bin/${name}`)) {
    return { message, remedy: `It is in ${environment}, so write \`${pythonCommand(survey, folder, name)}\`.` };
  }
  return {
    message,
    remedy: survey.has(inFolder(folder, name)) ? `For the file of that name, write ./${name}` : INSTALL_IT,
  };
}

/** Only for `npm run NAME` and `pnpm run NAME`. Bun and Yarn also run files and programs that way. */
function missingScript(survey: Survey, { words, folder }: ShellCommand): Finding | undefined {
  const [manager = "", verb, name = "", next = "--"] = words;
  if (!/^p?npm$/.test(manager) || verb !== "run" || !/^\w[\w:.-]*$/.test(name) || next !== "--") return undefined;
  const file = survey
    .upFrom(folder)
    .map((place) => posix.join(place, "package.json"))
    .find((path) => survey.has(path));
  if (file === undefined) return undefined;
  const names = Object.keys(tableAt(survey.data(file), "scripts"));
  if (names.includes(name)) return undefined;
  return {
    message: `the script "${name}", which ${file} does not have${didYouMean(name, names)}`,
    remedy: "Add the script, or correct its name.",
  };
}
