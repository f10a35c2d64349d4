import type { Language } from "@gel-watch/generators";
import type { Survey } from "../../survey/survey.ts";

const SOURCE_FILES: Record<Language, RegExp> = {
  JavaScript: /\.([cm]?[jt]sx?|svelte|vue|astro)$/,
  Python: /\.py$/,
  Go: /\.go$/,
  Elixir: /\.exs?$/,
  Rust: /\.rs$/,
  "C#": /\.cs$/,
};

/** The shallowest files are read first, so this cuts off only the far corners of a very large project. */
const MOST_FILES = 5000;

/** The first source file of a language that has this pattern. `extra` are files to look in too, which git may ignore. */
export function findInSources(
  survey: Survey,
  language: Language,
  pattern: RegExp,
  extra: string[] = [],
): { file: string; match: RegExpExecArray } | undefined {
  for (const file of [...extra, ...survey.named(SOURCE_FILES[language]).slice(0, MOST_FILES)]) {
    const match = pattern.exec(survey.read(file));
    if (match) return { file, match };
  }
  return undefined;
}
