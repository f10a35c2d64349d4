import { dirname, join } from "node:path";
import type { Generator } from "./generator.ts";
import type { Survey } from "./survey.ts";

/** For each package manager: its lockfiles, and how it runs the generator, runs a script and adds a package. */
const MANAGERS = {
  bun: { locks: ["bun.lock", "bun.lockb"], exec: "bunx PACKAGE", run: "bun run", add: "bun add --dev PACKAGE" },
  pnpm: { locks: ["pnpm-lock.yaml"], exec: "pnpm exec generate", run: "pnpm run", add: "pnpm add --save-dev PACKAGE" },
  yarn: { locks: ["yarn.lock"], exec: "yarn run -B generate", run: "yarn run", add: "yarn add --dev PACKAGE" },
  deno: {
    locks: ["deno.lock", "deno.json", "deno.jsonc"],
    exec: "deno run --allow-all npm:PACKAGE",
    run: "deno task",
    add: "deno add --dev npm:PACKAGE",
  },
  npm: { locks: ["package-lock.json"], exec: "npx PACKAGE", run: "npm run", add: "npm install --save-dev PACKAGE" },
};

/** One command that runs a generator to its end, and does nothing else. */
const GENERATOR_CALL =
  /^(?:[\w@/:.-]+ )*?\S*generate(?:@\S+)? (queries|edgeql-js|interfaces)((?: (?!--watch)[^\s;|&]+)*)$/;

type Manager = (typeof MANAGERS)[keyof typeof MANAGERS];

/** `@gel/generate`, through the project's package manager or the scripts that the project already has for it. */
export async function javascript(survey: Survey, hasQueries: boolean): Promise<Generator | undefined> {
  if (!survey.has("package.json", "deno.json", "deno.jsonc")) return undefined;
  const declared = survey.read("package.json", "deno.json", "deno.jsonc");
  const { schemaDir } = survey.project;
  const name =
    declared.includes("@edgedb/generate") && !declared.includes("@gel/generate") ? "@edgedb/generate" : "@gel/generate";
  const manager = findManager(survey, declared);
  const scripts = packageScripts(survey);

  // A script of the project's own has the flags that its generated code depends on.
  const calls = scripts.flatMap(([key, text]) => {
    const parts = `${text}`.split("&&").map((part) => GENERATOR_CALL.exec(part.trim()));
    const alone = /^[\w:.-]+$/.test(key) && parts.every((part) => part !== null);
    return parts.flatMap((part) => (part ? { kind: part[1], flags: part[2], script: alone ? key : undefined } : []));
  });
  const ownCall = (kind: string): (typeof calls)[number] | undefined =>
    calls.find((call) => call.kind === kind && call.script) ?? calls.find((call) => call.kind === kind);
  const command = (kind: string): string => {
    const { script, flags } = ownCall(kind) ?? {};
    if (script) return `${manager.run} ${script}`;
    const oneFile =
      kind === "queries" && survey.has(...["ts", "mts", "js", "mjs"].map((ending) => `${schemaDir}/queries.${ending}`));
    return `${manager.exec.replace("PACKAGE", name)} ${kind}${flags ?? (oneFile ? " --file" : "")}`;
  };
  const inUse = (kind: string, output: string): boolean =>
    !!ownCall(kind) ||
    survey.has(`${schemaDir}/${output}`) ||
    survey.read(".gitignore").includes(`${schemaDir}/${output}`);
  const kinds = [
    inUse("edgeql-js", "edgeql-js") && "edgeql-js",
    inUse("interfaces", "interfaces.ts") && "interfaces",
    hasQueries && "queries",
  ].filter((kind) => kind !== false);
  return {
    language: "JavaScript",
    certain: /["/:](gel|edgedb)["@]|@(gel|edgedb)\//.test(declared),
    queries: command("queries"),
    afterSchema: [...new Set((kinds.length > 0 ? kinds : ["edgeql-js"]).map(command))],
    install: declared.includes(name) ? undefined : manager.add.replace("PACKAGE", name),
  };
}

/** In a monorepo the lockfile is further up, as far as the repository's top. */
function findManager(survey: Survey, declared: string): Manager {
  const named = /"packageManager":\s*"(bun|pnpm|yarn|npm)@/.exec(declared)?.[1];
  if (named) return MANAGERS[named as keyof typeof MANAGERS];
  for (let [up, folder] = [".", survey.project.root]; ; [up, folder] = [join(up, ".."), dirname(folder)]) {
    const found = Object.values(MANAGERS).find(({ locks }) => survey.has(...locks.map((lock) => join(up, lock))));
    if (found || survey.has(join(up, ".git")) || dirname(folder) === folder) return found ?? MANAGERS.npm;
  }
}

function packageScripts(survey: Survey): [string, string][] {
  try {
    return Object.entries(JSON.parse(survey.read("package.json")).scripts ?? {});
  } catch {
    return [];
  }
}
