import picomatch from "picomatch/posix";

/** The expression for one name with wildcards in it, given in picomatch's spelling. */
export function wildcardRegex(name: string): RegExp {
  // `u`: a `?` is one character, an emoji too. `s`: a name may start with a line end.
  const options = { dot: true, fastpaths: false, literalBrackets: false, flags: "su", debug: true };
  return picomatch.makeRe(name, options);
}
