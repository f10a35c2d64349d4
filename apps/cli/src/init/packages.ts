import { posix } from "node:path";
import type { Language } from "../survey/generator-call.ts";
import type { Survey } from "../survey/survey.ts";

/** A folder with a language's project file in it. */
export interface Package {
  language: Language;
  folder: string;
  /** The text of its project files. */
  declared: string;
  /** Whether it depends on Gel's client or generator. */
  usesGel: boolean;
}

const MENTIONS_GEL = /\b(gel|geldata|gelx|edgedb)(\b|_)/i;

const PROJECT_FILES: { language: Language; names: string[]; pattern?: RegExp; gel?: RegExp }[] = [
  {
    language: "JavaScript",
    names: ["package.json", "deno.json", "deno.jsonc"],
    gel: /["/:](gel|edgedb)["@]|@(gel|edgedb)\//,
  },
  {
    language: "Python",
    names: ["pyproject.toml", "Pipfile", "setup.py", "setup.cfg", "requirements.txt"],
    pattern: /^requirements.*\.txt$/,
  },
  { language: "Go", names: ["go.mod"] },
  { language: "Elixir", names: ["mix.exs"] },
  { language: "Rust", names: ["Cargo.toml"] },
  { language: "C#", names: [], pattern: /\.(sln|csproj)$/ },
];

/** The packages in the project, the shallowest first in each language, and then those that the project lies in. */
export function findPackages(survey: Survey): Package[] {
  const inside = survey.named(/./);
  return PROJECT_FILES.flatMap(({ language, names, pattern, gel = MENTIONS_GEL }) => {
    const files = [
      ...inside.filter((path) => names.includes(posix.basename(path)) || pattern?.test(posix.basename(path))),
      ...survey.above.flatMap((folder) => names.map((name) => `${folder}/${name}`)).filter((path) => survey.has(path)),
    ];
    return [...Map.groupBy(files, (path) => posix.dirname(path))].map(([folder, paths]) => {
      const declared = survey.read(...paths);
      return { language, folder, declared, usesGel: gel.test(declared) };
    });
  });
}

/** The package whose tools a language's generator is run with: the one that declares it, else one that uses Gel. */
export function mainPackage(packages: Package[], language: Language): Package | undefined {
  const own = packages.filter((item) => item.language === language);
  return own.find(declaresGenerator) ?? own.find(({ usesGel }) => usesGel) ?? own[0];
}

/** Python's and Elixir's generators come with the client, so to depend on that says nothing of them. */
export function declaresGenerator({ declared }: Package): boolean {
  return /@(gel|edgedb)\/generate|cmd\/edgeql-go|\bgelx\b|edgedb[_-]codegen/.test(declared);
}

/** A package's tools also work from any folder inside it, so for one that is above the project, that is the root. */
export function workingFolder({ folder }: Package): string {
  return folder.startsWith("..") ? "." : folder;
}
