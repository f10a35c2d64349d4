import { GENERATOR_DEPENDENCY } from "@gel-watch/generators";
import { joinCommands } from "../../survey/shell.ts";
import { isWithin } from "../../survey/survey.ts";
import type { Package } from "../packages.ts";
import { mainPackage, workingFolder } from "../packages.ts";
import { looksLikeSeed } from "../query-files.ts";
import { usualGenerator } from "./commands.ts";
import type { CodeGenerator, Facts } from "./generator.ts";
import { pythonClient } from "./python-client.ts";
import { findInSources } from "./sources.ts";

/* What to run where the project shows no trace of a generator. */

const OTHER_LAYER = /"(drizzle-orm|prisma|@prisma\/client|kysely)"|\b(sqlalchemy|sqlmodel|django)\b/i;

/** For each language in which the project uses Gel, its main package. Where none says so, the likeliest one. */
function likelyPackages({ packages }: Facts): Package[] {
  const languages = new Set(packages.filter(({ usesGel }) => usesGel).map(({ language }) => language));
  if (languages.size === 0) return packages.filter(({ folder }) => folder === ".").slice(0, 1);
  return [...languages].flatMap((language) => mainPackage(packages, language) ?? []);
}

/** For a project that has query files. */
export function defaultsForQueries(facts: Facts): CodeGenerator[] {
  const { queries } = facts;
  const likely = likelyPackages(facts);
  const holding = likely.filter((owner) => queries.some((query) => isWithin(workingFolder(owner), query)));
  return (holding.length > 0 ? holding : likely).map((owner) => {
    const { language } = owner;
    const generator = usualGenerator(facts, language, "queries", `the usual command for ${language}`);
    if (GENERATOR_DEPENDENCY.test(owner.declared)) return generator;
    const against = signOfNoGenerator(facts, owner);
    const question = `Run \`${joinCommands(generator.commands)}\` when they change?`;
    const doubt = against
      ? { facts: against, assumed: false, assumption: "Assumed that no code is generated from them." }
      : {
          facts: "Nothing shows how the query files are used.",
          assumed: true,
          assumption: `Assumed the usual command for ${language}.`,
        };
    return { ...generator, doubt: { ...doubt, question } };
  });
}

function signOfNoGenerator({ survey, queries }: Facts, { language }: Package): string | undefined {
  const reader = findInSources(survey, language, /\.edgeql["'`]|^\/\/go:embed .*\.edgeql/m);
  if (reader) return `${reader.file} reads query files itself.`;
  return queries.every((path) => looksLikeSeed(survey, path)) ? "The query files all look like seeds." : undefined;
}

/** For a project that has none. A generator that works from the schema alone is likely only where it is installed. */
export function defaultsForSchema(facts: Facts): CodeGenerator[] {
  return likelyPackages(facts).flatMap((owner) => {
    const { language, declared } = owner;
    const hasBuilder = language === "JavaScript" && GENERATOR_DEPENDENCY.test(declared);
    const hasModels = language === "Python" && pythonClient(facts.survey, owner).hasModels;
    if (!hasBuilder && !hasModels) return [];
    const [tool, what] = hasBuilder ? ["edgeql-js", "the query builder"] : ["models", "the models"];
    const other = OTHER_LAYER.exec(declared)?.[0].replaceAll('"', "");
    const otherWay = other ?? (facts.seeds.length > 0 ? "EdgeQL files of its own" : undefined);
    const doubt = {
      facts: `The generator is a dependency, and nothing runs it${otherWay ? `; the project also has ${otherWay}` : " yet"}.`,
      question: `Generate ${what} when the schema changes?`,
      assumed: !otherWay,
      assumption: otherWay ? `Assumed that it does without ${what}.` : `Assumed that you want ${what}.`,
    };
    return { ...usualGenerator(facts, language, tool, `the usual command for ${what}`), doubt };
  });
}
