import { didYouMean, UserError } from "@gel-watch/config";

/** Throws a `UserError` if any of these names is not known. */
export function checkRuleNames(names: string[], known: string[]): void {
  const problems = names
    .filter((name) => !known.includes(name))
    .map((name) => ({
      message: `no rule is named "${name}"${didYouMean(name, known)}`,
      remedy: "`gel-watch check` lists the rules.",
    }));
  if (problems.length > 0) throw new UserError(problems);
}
