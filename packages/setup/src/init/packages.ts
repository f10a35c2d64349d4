import { posix } from "node:path";
import type { Language } from "@gel-watch/generators";
import { GENERATOR_DEPENDENCY } from "@gel-watch/generators";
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

const PROJECT_FILES: { language: Language; name: RegExp; gel?: RegExp }[] = [
  { language: "JavaScript", name: /^(package\.json|deno\.jsonc?)$/, gel: /["/:](gel|edgedb)["@]|@(gel|edgedb)\// },
  { language: "Python", name: /^(pyproject\.toml|Pipfile|setup\.(py|cfg)|requirements.*\.txt)$/ },
  { language: "Go", name: /^go\.mod$/ },
  { language: "Elixir", name: /^mix\.exs$/ },
  { language: "Rust", name: /^Cargo\.toml$/ },
  { language: "C#", name: /\.(sln|csproj)$/ },
];

/** The packages in the project, the shallowest first in each language, and then those that the project lies in. */
export function findPackages(survey: Survey): Package[] {
  const all = [...survey.named(/./), ...survey.filesAbove];
  return PROJECT_FILES.flatMap(({ language, name, gel = MENTIONS_GEL }) => {
    const files = all.filter((path) => name.test(posix.basename(path)));
    return [...Map.groupBy(files, (path) => posix.dirname(path))].map(([folder, paths]) => {
      const declared = survey.read(...paths);
      return { language, folder, declared, usesGel: gel.test(declared) };
    });
  });
}

/** The package whose tools a language's generator is run with: the one that declares it, else one that uses Gel. */
export function mainPackage(packages: Package[], language: Language): Package | undefined {
  const own = packages.filter((item) => item.language === language);
  return (
    own.find(({ declared }) => GENERATOR_DEPENDENCY.test(declared)) ?? own.find(({ usesGel }) => usesGel) ?? own[0]
  );
}

/** A package's tools also work from any folder inside it, so for one that is above the project, that is the root. */
export function workingFolder({ folder }: Package): string {
  return folder.startsWith("..") ? "." : folder;
}
