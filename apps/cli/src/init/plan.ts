import { escapeGlob, type Project, Selector, UserError } from "@gel-watch/config";
import { type Additions, hasHook } from "@gel-watch/config/tooling";
import { counted } from "@gel-watch/text";
import { findGenerators } from "./languages.ts";
import { Survey } from "./survey.ts";

const HOOK = "schema.update.after";

export interface Plan extends Additions {
  /** What was found, and what was left alone. */
  notes: string[];
  install: string[];
}

/** What a project's manifest lacks. Throws a `UserError` if there is no telling. */
export async function planAdditions(project: Project): Promise<Plan> {
  const survey = new Survey(project);
  const files = await survey.find("**/*.edgeql");
  const generators = await findGenerators(survey, files.length > 0);
  if (generators.length === 0) {
    throw new UserError({
      message:
        "there is no JavaScript, Python, Go, Elixir, Rust or C# project beside the manifest, so no generator to run",
      remedy: 'Add a rule with your own command:\n[[watch]]\nfiles = ["queries/**/*.edgeql"]\nscript = "make generate"',
    });
  }
  const languages = generators.map(({ language }) => language).join(" and ");
  const notes = [`Found a ${languages} project with ${counted(files.length, "query file")}.`];
  // A formatter for every file matches the query files too, and generates nothing.
  const candidates = project.rules.filter(({ files, script }) =>
    /edgeql|quer|generat|codegen/i.test(`${files} ${script}`),
  );
  const match = (await Selector.atRoot(project, candidates, [])).pathMatcher();
  const covering = files.every((file) => match(file).length > 0) ? files.flatMap(match)[0] : undefined;

  const rules = generators.flatMap(({ language, queries: script, usualFolder }) => {
    const name = generators.length > 1 ? `${language.toLowerCase()} queries` : "queries";
    const folders = files.length > 0 ? queryFolders(files) : usualFolder ? [usualFolder] : [];
    const present = covering ?? project.rules.find((rule) => rule.name === name || rule.script === script);
    if (present) {
      notes.push(`The manifest already has a rule for ${name}: "${present.name}".`);
      return [];
    }
    const ignore = survey.migrationFolders
      .filter((path) => folders.some((folder) => path.startsWith(`${folder}/`)))
      .map(portable);
    const globs = folders.map((folder) => (folder === "" ? "*.edgeql" : `${portable(folder)}/**/*.edgeql`));
    return globs.length === 0 ? [] : [{ name, files: globs, ...(ignore.length > 0 && { ignore }), script }];
  });
  if (files.length === 0 && rules.length === 0)
    notes.push("Run `gel-watch init` again when there is one, and it adds a rule for them.");
  const hooked = hasHook(project.text, HOOK);
  if (hooked) notes.push(`The manifest already has a ${HOOK} hook.`);
  const script = generators.flatMap(({ afterSchema }) => afterSchema).join(" && ");
  return {
    rules,
    hook: hooked ? undefined : { name: HOOK, script },
    notes,
    install: generators.flatMap(({ install }) => install ?? []),
  };
}

/** For each file, a folder wide enough for its future neighbours: the one named `queries`, else the topmost. */
function queryFolders(files: string[]): string[] {
  const folders = new Set(
    files.map((file) => {
      const names = file.split("/").slice(0, -1);
      return names.slice(0, Math.max(1, names.indexOf("queries") + 1)).join("/");
    }),
  );
  return [...folders].filter((folder) => ![...folders].some((other) => folder.startsWith(`${other}/`))).sort();
}

/** `gel watch` has syntax of its own for these characters. Escaped, they are plain text to both. */
function portable(folder: string): string {
  return escapeGlob(folder).replace(/[():,<>$]/g, "\\$&");
}
