import picomatch from "picomatch/posix";
import { inert, STAR, type Token } from "./expand.ts";

/** The expression for one name with wildcards in it. */
export function wildcardRegex(part: Token[]): RegExp {
  const spelled = part
    .filter((token, at) => token !== STAR || part[at - 1] !== STAR)
    .map((token) => (typeof token === "string" ? inert(token) : token.wild));
  // `u`: a `?` is one character, an emoji too. `s`: a name may start with a line end.
  const options = { dot: true, fastpaths: false, literalBrackets: false, flags: "su", debug: true };
  return picomatch.makeRe(spelled.join(""), options);
}
