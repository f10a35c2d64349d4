import { posix } from "node:path";

export type Language = "JavaScript" | "Python" | "Go" | "Elixir" | "Rust" | "C#";

/** A command that runs a code generator. */
export interface GeneratorCall<Command extends { words: string[] }> {
  language: Language;
  /** Which of the language's generators it is. Only "queries" reads query files; the others read the schema. */
  tool: string;
  command: Command;
  /** Where the generator's own name stands among the command's words. What is before it only launches it. */
  programAt: number;
  /** Where the generator's flags begin. */
  flagsAt: number;
}

/** Each pattern is tried on the words from a program's name on. Its group, or else `tool`, names the generator. */
const GENERATORS: { language: Language; pattern: RegExp; tool?: string }[] = [
  { language: "JavaScript", pattern: /^(?:gel|edgedb) generate js\/([\w-]+)/ },
  { language: "JavaScript", pattern: /^generate(?:@\S+)? (queries|edgeql-js|interfaces|prisma)/ },
  { language: "JavaScript", pattern: /^(edgeql-js)/ },
  { language: "JavaScript", pattern: /^(?:gel|edgedb)-(zod)/ },
  { language: "JavaScript", pattern: /^(drizzle)-kit pull/ },
  { language: "JavaScript", pattern: /^rescript-(?:gel|edgedb) generate/, tool: "rescript" },
  { language: "Python", pattern: /^(?:gel|edgedb) generate py\/(\w+)/ },
  { language: "Python", pattern: /^gel-generate-py (\w+)/ },
  { language: "Python", pattern: /^(?:gel|edgedb)(?:-pydantic-codegen|-py|\.codegen)/ },
  { language: "Python", pattern: /^gel-(orm)/ },
  { language: "Go", pattern: /^edgeql-go(?:@\S+)?/ },
  { language: "Go", pattern: /^go generate -run edgeql-go/ },
  { language: "Elixir", pattern: /^mix (?:gel|edgedb)\.generate/ },
  { language: "Rust", pattern: /^gelx generate/ },
];

/** Programs that run another one, which is named among their arguments. */
const LAUNCHERS =
  /^(npx|bunx|pnpx|npm|pnpm|yarn|bun|deno|\$npm_execpath|uvx?|poetry|pdm|pipenv|rye|hatch|python[\d.]*|go|env|cross-env|dotenvx?|doppler|infisical|op|exec|time)$/;
/** After one of these, a launcher's arguments are packages and not a command. */
const INSTALLING = ["install", "i", "add", "get", "remove", "uninstall", "pip"];

/** The generator that a command runs, if it runs one. */
export function generatorCall<Command extends { words: string[] }>(
  command: Command,
): GeneratorCall<Command> | undefined {
  const { words } = command;
  const launches = LAUNCHERS.test(posix.basename(words[0] ?? ""));
  for (const [programAt, word] of (launches ? words : words.slice(0, 1)).entries()) {
    if (INSTALLING.includes(word)) return undefined;
    const line = `${[posix.basename(word), ...words.slice(programAt + 1, programAt + 4)].join(" ")} `;
    for (const { language, pattern, tool = "queries" } of GENERATORS) {
      const [matched, named] = pattern.exec(line) ?? [];
      if (matched === undefined || line[matched.length] !== " ") continue;
      if (words.includes("--help") || words.includes("-h")) return undefined;
      return { language, tool: named ?? tool, command, programAt, flagsAt: programAt + matched.split(" ").length };
    }
  }
  return undefined;
}

/** A generator has to look at the branch that was just migrated, and a password has no place in a manifest. */
const CONNECTION_FLAG =
  /^(-[IHPdu]|--(instance|dsn|credentials-file|host|port|database|branch|user|password|secret-key|tls-[\w-]+))(=|$)/;

export function namesServer(flags: string[]): boolean {
  return flags.some((word) => CONNECTION_FLAG.test(word));
}

/** Whether a rule has to do without this word of a generator's call. `previous` is the word before it. */
export function isUnfitFlag(word: string, previous = ""): boolean {
  const isItsValue = CONNECTION_FLAG.test(previous) && !previous.includes("=") && !word.startsWith("-");
  return isItsValue || CONNECTION_FLAG.test(word) || word === "--watch" || word === "--password-from-stdin";
}
