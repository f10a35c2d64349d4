import { posix } from "node:path";
import { type Command, forEachChild, parse, type SyntaxNode } from "unbash";

/** One simple command of a script. */
export interface ShellCommand {
  /** The program and its arguments, without their quotes. A variable stays as `$NAME`. */
  words: string[];
  /** The same words as they were written. */
  written: string[];
  /** The `NAME=value` words in front of it, as written. */
  assignments: string[];
  /** The file that `<` gives it. */
  input?: string;
  /** Where it runs, after each `cd` before it. */
  folder: string;
  /** Whether it may be skipped or may fail without harm: it is in an `if`, a loop, a function, or beside a `||`. */
  optional: boolean;
}

const CONDITIONAL = ["If", "For", "ArithmeticFor", "While", "Case", "Select", "Function"];

/** The simple commands of a script that starts in `start`, in order. A `cd` is followed, and not listed. */
export function shellCommands(script: string, start = "."): ShellCommand[] {
  const commands: ShellCommand[] = [];
  let folder = start;

  function visit(node: SyntaxNode, optional: boolean): void {
    if (node.type === "Command") {
      const command = describe(node, folder, optional);
      const [program, target = "$HOME"] = command.words;
      if (program === "cd") folder = inFolder(folder, target);
      else if (program !== undefined || command.assignments.length > 0) commands.push(command);
      return;
    }
    const before = folder;
    const guarded = CONDITIONAL.includes(node.type) || (node.type === "AndOr" && node.operators.includes("||"));
    forEachChild(node, (child) => visit(child, optional || guarded));
    if (node.type === "Subshell") folder = before;
  }

  visit(parse(script), false);
  return commands;
}

function describe({ name, args, prefix, redirects }: Command, folder: string, optional: boolean): ShellCommand {
  const words = name ? [name, ...args] : [];
  const input = redirects.find(({ operator }) => operator === "<");
  return {
    words: words.map((word) => (word.type === "Word" ? word.value : word.text)),
    written: words.map(({ text }) => text),
    assignments: prefix.flatMap((item) => (item.type === "Assignment" ? item.text : [])),
    input: input?.type === "Redirect" ? input.target?.value : undefined,
    folder,
    optional,
  };
}

/** A path as seen from the project's root. Where that cannot be told, the result has a `$` in it. */
export function inFolder(folder: string, path: string): string {
  if (isUnknown(folder) || /^[/~-]/.test(path) || isUnknown(path)) return "$UNKNOWN";
  return posix.join(folder, path).replace(/\/$/, "");
}

/** Whether a word's value is only known when the script runs. */
export function isUnknown(word: string): boolean {
  return /[$`]|\{\{/.test(word);
}

/** Text as one word for a shell. */
export function quoteWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A command, and the folder to run it in. */
export interface PlacedCommand {
  folder: string;
  text: string;
}

/** One script that runs these in turn, from the project's root, and stops at the first failure. */
export function joinCommands(commands: PlacedCommand[]): string {
  const groups = [...Map.groupBy(commands, ({ folder }) => folder)];
  return groups
    .map(([folder, members]) => {
      const text = [...new Set(members.map((member) => member.text))].join(" && ");
      if (folder === ".") return text;
      const moved = `cd ${quoteWord(folder.startsWith("-") ? `./${folder}` : folder)} && ${text}`;
      return groups.length > 1 ? `(${moved})` : moved;
    })
    .join(" && ");
}

/** The values that follow any of these flags, as `--flag value` or `--flag=value`. */
export function flagValues(words: string[], ...flags: string[]): string[] {
  return words.flatMap((word, at) => {
    const [flag = "", attached] = word.split(/=(.*)/s);
    return flags.includes(flag) ? (attached ?? words[at + 1] ?? []) : [];
  });
}
