import { attempt } from "@gel-watch/files";

/**
 * A manifest's regular expression, or throws a `SyntaxError`. The flag `u` is needed for `\p{L}`, but it refuses harmless
 * escapes such as `\-`, so it is used only where the pattern allows it.
 */
export function compilePattern(source: string): RegExp {
  return attempt(() => new RegExp(source, "u")) ?? new RegExp(source);
}
