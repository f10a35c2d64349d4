const HIDDEN = "…";

/** The name of a flag, a variable or a URL's parameter that holds a secret: `--secret-key`, `PGPASSWORD`, `api_key`. */
const SECRET_NAME = "(?:dsn|secret|(?:secret|api|access|private)[-_]?key|pass(?:word|wd|phrase)|token)";
/** One word of a shell command, with its quotes. */
const VALUE = String.raw`(?:"[^"]*"|'[^']*'|\S)+`;

const SECRET_FLAG = new RegExp(String.raw`^--[\w-]*${SECRET_NAME}$`, "i");
const SECRET_ARGUMENT = new RegExp(String.raw`^([\w-]*${SECRET_NAME}=).+`, "is");

/** Secrets within a longer argument, such as the script of `sh -c`. Each pattern's first group is kept. */
const SECRETS_IN_TEXT = [
  new RegExp(`(${SECRET_NAME}=)${VALUE}`, "gi"),
  new RegExp(String.raw`((?:^|\s)--[\w-]*${SECRET_NAME}\s+)(?!--)${VALUE}`, "gi"),
  // The password of a URL.
  /(:\/\/[^\s:/]*:)\S+(?=@)/g,
  // Gel's secret keys.
  /()\b(?:nbwt|edbt)1?_[\w.-]+/g,
];

/** A command line as events, the terminal and the logfile show it: without the passwords and keys that it may hold. */
export function shownCommand(command: string[]): string {
  const hide = (word: string, at: number): string => {
    if (SECRET_FLAG.test(command[at - 1] ?? "") && !word.startsWith("--")) return HIDDEN;
    if (SECRET_ARGUMENT.test(word)) return word.replace(SECRET_ARGUMENT, `$1${HIDDEN}`);
    return SECRETS_IN_TEXT.reduce((text, pattern) => text.replace(pattern, `$1${HIDDEN}`), word);
  };
  return command.map(hide).join(" ");
}
