import { HOOK_EVENTS, HOOK_NAMES, loadProject } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import type { Command } from "commander";
import { DATA_LOSS_POLICIES } from "../arguments/options.ts";
import { writer } from "../output/writer.ts";

/** The answer when the shell should offer file names. */
const FILES = ":files";

/** Each script only asks `gel-watch __complete` with the words so far, so none of them can fall out of date. */
const SCRIPTS: Record<string, string> = {
  bash: `_gel_watch() {
  local word words answers=()
  # Without -r, read undoes the backslashes that were typed or completed earlier.
  read -a words <<<"\${COMP_LINE:0:COMP_POINT}"
  [[ \${COMP_LINE:0:COMP_POINT} == *[^\\\\]" " ]] && words+=("")
  while IFS= read -r word; do answers+=("$word"); done < <("$1" __complete -- "\${words[@]:1}" 2>/dev/null)
  COMPREPLY=()
  if [[ \${answers[0]} == ${FILES} ]]; then
    compopt -o default 2>/dev/null
  else
    # Bash replaces only what follows the last : or =, which is $2.
    local typed=\${words[\${#words[@]} - 1]} kept=
    [[ $typed == *[:=]"$2" ]] && kept=\${typed%"$2"}
    for word in "\${answers[@]}"; do COMPREPLY+=("$(printf %q "\${word#"$kept"}")"); done
  fi
}
complete -F _gel_watch gel-watch
`,
  zsh: `#compdef gel-watch
_gel_watch() {
  local -a answers
  answers=(\${(f)"$(\${words[1]} __complete -- "\${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  if [[ $answers[1] == ${FILES} ]]; then _files; else compadd -a answers; fi
}
if [[ $funcstack[1] == _gel-watch ]]; then _gel_watch "$@"; else compdef _gel_watch gel-watch; fi
`,
  fish: `function __gel_watch_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct | string unescape)
    set -l answers ($words[1] __complete -- $words[2..] "$current" 2>/dev/null)
    if test "$answers[1]" = ${FILES}
        __fish_complete_path "$current"
    else
        string join \\n -- $answers
    end
end
complete -c gel-watch -f -a '(__gel_watch_complete)'
`,
};

/** Prints a shell's completion script. */
export function completions(shell: string): number {
  if (!Object.hasOwn(SCRIPTS, shell))
    throw new UserError({ message: `there are no completions for "${shell}"`, remedy: "Name bash, zsh or fish." });
  writer.write(1, SCRIPTS[shell] ?? "");
  return 0;
}

/** Prints what the last of these words can become, one a line. */
export async function complete(program: Command, words: string[]): Promise<number> {
  const current = words.at(-1) ?? "";
  const answers = await candidates(program, words.slice(0, -1), current);
  const fitting =
    answers === FILES ? [FILES] : answers.filter((word) => word.startsWith(current) && !/\p{Cc}/u.test(word));
  writer.write(1, fitting.map((word) => `${word}\n`).join(""));
  return 0;
}

async function candidates(program: Command, before: string[], current: string): Promise<string[] | typeof FILES> {
  const visible = (parent: Command): string[] =>
    parent
      .createHelp()
      .visibleCommands(parent)
      .map((child) => child.name());
  let [command, folder, operands] = [program, ".", 0];
  const ruleNames = (): Promise<string[]> =>
    loadProject(folder).then(
      ({ rules }) => rules.map(({ name }) => name),
      () => [],
    );

  for (let at = 0; at < before.length; at++) {
    const word = before[at];
    const option = command.options.find(({ short, long }) => word === short || word === long);
    const child = operands === 0 ? command.commands.find((known) => known.name() === word) : undefined;
    if (word === "--") return FILES;
    if (option?.required && ++at === before.length) {
      if (option.long === "--data-loss") return DATA_LOSS_POLICIES;
      return option.flags.includes("<rule>") ? ruleNames() : /<(dir|file)>/.test(option.flags) ? FILES : [];
    }
    if (option?.short === "-C") folder = before[at] ?? folder;
    else if (child) command = child;
    else if (!word?.startsWith("-")) operands++;
  }
  if (current.startsWith("-"))
    return command
      .createHelp()
      .visibleOptions(command)
      .flatMap(({ long }) => long ?? []);
  if (["run", "wait", "rerun"].includes(command.name())) return ruleNames();
  if (command.name() === "explain") return FILES;
  if (operands > 0) return [];
  if (command.name() === "hook") return [...HOOK_NAMES, ...HOOK_EVENTS];
  return command.name() === "completions" ? Object.keys(SCRIPTS) : visible(command);
}
