import type { Generator } from "./generator.ts";
import { javascript } from "./javascript.ts";
import type { Survey } from "./survey.ts";

type Detector = (survey: Survey, hasQueries: boolean) => Promise<Generator | undefined>;

const mentionsGel = (text: string): boolean => /\b(gel|geldata|edgedb)(\b|_)/i.test(text);

const PYTHON_RUNNERS = {
  "uv.lock": "uv run ",
  "poetry.lock": "poetry run ",
  "pdm.lock": "pdm run ",
  Pipfile: "pipenv run ",
  ".venv/bin": ".venv/bin/",
};

const python: Detector = async (survey, hasQueries) => {
  const files = ["pyproject.toml", "Pipfile", "setup.py", "setup.cfg", ...(await survey.find("requirements*.txt"))];
  if (!survey.has(...files)) return undefined;
  const declared = survey.read(...files);
  const runner = Object.entries(PYTHON_RUNNERS).find(([marker]) => survey.has(marker))?.[1] ?? "";
  // `gel generate` came with version 4 of the client. The ones before it have only a generator for queries.
  const locked = /^name = "gel"\r?\nversion = "(\d+)/m.exec(survey.read("uv.lock", "poetry.lock", "pdm.lock"))?.[1];
  const isThird = locked ? Number(locked) < 4 : /\bgel\s*(?:[=~]=\s*3|=\s*"[~^]?3|[^"'\n]*<\s*4)/i.test(declared);
  const older = isThird ? "gel-py" : /\bedgedb\b/i.test(declared) && !/\bgel\b/i.test(declared) && "edgedb-py";
  const queries = runner + (older || "gel generate py/queries");
  const models = !older && (!hasQueries || survey.has("models/std") || survey.project.text.includes("generate.python"));
  return {
    language: "Python",
    certain: mentionsGel(declared),
    queries,
    afterSchema: [...(models ? [`${runner}gel generate py/models`] : []), ...(hasQueries || !models ? [queries] : [])],
  };
};

const go: Detector = async (survey) => {
  if (!survey.has("go.mod")) return undefined;
  const module = survey.read("go.mod");
  // A directive has the flags that the generated code depends on.
  const directed = (await survey.find("**/*.go")).some((file) =>
    /^\/\/go:generate .*edgeql-go/m.test(survey.read(file)),
  );
  const hasTools = Number(/^go 1\.(\d+)/m.exec(module)?.[1] ?? 24) >= 24;
  const queries = directed ? "go generate -run edgeql-go ./..." : `${hasTools ? "go tool " : ""}edgeql-go`;
  const present = directed || module.includes("cmd/edgeql-go") || (!hasTools && Bun.which("edgeql-go"));
  const install = present
    ? undefined
    : `go ${hasTools ? "get -tool" : "install"} github.com/geldata/gel-go/cmd/edgeql-go@latest`;
  return {
    language: "Go",
    certain: directed || mentionsGel(module),
    queries,
    afterSchema: [queries],
    usualFolder: "queries",
    install,
  };
};

const elixir: Detector = async (survey) => {
  if (!survey.has("mix.exs")) return undefined;
  const declared = survey.read("mix.exs");
  const client = declared.includes("{:edgedb") ? "edgedb" : "gel";
  const queries = `mix ${client}.generate`;
  return {
    language: "Elixir",
    certain: mentionsGel(declared),
    queries,
    afterSchema: [queries],
    usualFolder: `priv/${client}/edgeql`,
  };
};

/** Rust and C# get no generator from Gel: a build is what takes in the query files. */
function builder(language: string, glob: string, queries: string): Detector {
  return async (survey) => {
    const files = await survey.find(glob);
    return files.length === 0
      ? undefined
      : {
          language,
          certain: mentionsGel(survey.read(...files)),
          queries,
          afterSchema: [queries],
          usualFolder: "queries",
        };
  };
}

const DETECTORS = [
  javascript,
  python,
  go,
  elixir,
  builder("Rust", "Cargo.toml", "cargo check"),
  builder("C#", "{*.sln,*.csproj,*/*.csproj}", "dotnet build"),
];

/** The languages in which the project uses Gel. Where that cannot be told, the likeliest one. */
export async function findGenerators(survey: Survey, hasQueries: boolean): Promise<Generator[]> {
  const found = (await Promise.all(DETECTORS.map((detect) => detect(survey, hasQueries)))).filter(
    (generator) => generator !== undefined,
  );
  const certain = found.filter((generator) => generator.certain);
  return certain.length > 0 ? certain : found.slice(0, 1);
}
