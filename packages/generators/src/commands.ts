import type { Language } from "./calls.ts";

/** Python's and Elixir's generators come with the client, so to depend on that says nothing of them. */
export const GENERATOR_DEPENDENCY =
  /@(gel|edgedb)\/generate|cmd\/edgeql-go|\bgelx\b|edgedb[_-]codegen|-pydantic-codegen/;
/** A project that depends on this one uses it in place of the client's. It has to be given a folder. */
const PYDANTIC_GENERATOR = /\b(gel|edgedb)-pydantic-codegen/;

export interface PythonClient {
  /** The client was called `edgedb` before version 3. */
  name: "gel" | "edgedb";
  /** `gel generate` and the models came with version 4. `gel-py` is in 3 and 4 alike, so it is the safe guess. */
  hasModels: boolean;
}

/** What a project has, in the package that a generator is run from. */
export interface Toolchain {
  /** The text of its project files. */
  declared: string;
  /** The package manager's commands, each with `PACKAGE` in place of a name. */
  node: { exec: string; add: string };
  python: PythonClient & {
    /** The command for one of the environment's programs. */
    run(program: string): string;
    /** The generators that have a table in the manifest. */
    tables: string[];
  };
}

/** The usual command for a generator, for the version that the project has, and what has to be installed first. */
export function usualCommand(
  language: Language,
  tool: string,
  toolchain: Toolchain,
): { text: string; install?: string } {
  const { declared, node, python } = toolchain;
  switch (language) {
    case "JavaScript": {
      const isOld = /@edgedb\/generate|"edgedb"/.test(declared) && !/@gel\/generate|"gel"\s*:/.test(declared);
      const name = isOld ? "@edgedb/generate" : "@gel/generate";
      const install = declared.includes(name) ? undefined : node.add.replace("PACKAGE", name);
      return { text: `${node.exec.replace("PACKAGE", name)} ${tool}`, install };
    }
    case "Python": {
      const hasTable = python.tables.includes(tool);
      const pydantic = tool === "queries" && PYDANTIC_GENERATOR.exec(declared)?.[0];
      if (pydantic) return { text: python.run(pydantic) };
      if (tool === "queries" && !hasTable && !python.hasModels) return { text: python.run(`${python.name}-py`) };
      // Only `gel generate` hands the manifest's table on. Without one, a plain environment is spared the detour.
      const isDirect = !hasTable && python.run("gel").startsWith("VIRTUAL_ENV=");
      return {
        text: isDirect ? `${python.run("gel-generate-py")} ${tool}` : `${python.run("gel")} generate py/${tool}`,
      };
    }
    case "Go": {
      const source = `github.com/${declared.includes("edgedb/edgedb-go") ? "edgedb/edgedb-go" : "geldata/gel-go"}/cmd/edgeql-go`;
      if (Number(/^go 1\.(\d+)/m.exec(declared)?.[1] ?? 24) < 24)
        return { text: "edgeql-go", install: Bun.which("edgeql-go") ? undefined : `go install ${source}@latest` };
      return {
        text: "go tool edgeql-go",
        install: declared.includes("cmd/edgeql-go") ? undefined : `go get -tool ${source}`,
      };
    }
    // Where Gel has no generator, a build is what takes in the query files. No Elixir client up to 0.9 has the task.
    case "Elixir": {
      const isReleased = /\{:(gel|edgedb), *"\D*0\.\d\b/.test(declared);
      return { text: isReleased ? "mix compile" : `mix ${declared.includes("{:edgedb,") ? "edgedb" : "gel"}.generate` };
    }
    case "Rust":
      return { text: "cargo check" };
    case "C#":
      return { text: "dotnet build" };
  }
}

/**
 * Left to themselves, the generators take every `.edgeql` file for a query, and fail on one that is not. This gives the
 * flag that goes before a folder to look in, if there is a way to name one. JavaScript's has had that since version 0.7.
 */
export function folderFlag(language: Language, declared: string): string | undefined {
  if (language === "Python") return needsFolder(declared) ? " " : " --dir ";
  return language === "JavaScript" && !/@edgedb\/generate|generate": *"\D*0\.[0-6]\./.test(declared) ? " " : undefined;
}

export function needsFolder(declared: string): boolean {
  return PYDANTIC_GENERATOR.test(declared);
}

/** Whether all that the language's generator of queries makes follows from their types. */
export function generatesEachQuery(language: Language | undefined): boolean {
  return language === "JavaScript" || language === "Python" || language === "Go";
}

/** Whether a call with these flags can be given the files to generate. One output for all, or a folder, would rule that out. */
export function takesFiles(language: Language, flags: string[], declared: string): boolean {
  const isPlain = /^(?:--target[ =]\w+ ?|--future ?)*$/.test(flags.join(" "));
  return language === "JavaScript" && isPlain && folderFlag(language, declared) !== undefined;
}

/** `@gel/generate` takes paths only before its flags. */
export function withPathArguments(command: string): string {
  return command.replace(/ queries(?= |$)/, (word) => `${word} "$@"`);
}
