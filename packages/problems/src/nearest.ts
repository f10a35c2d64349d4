import { distance } from "fastest-levenshtein";

const words = (name: string): string[] =>
  name
    .slice(0, 100)
    .replace(/([a-z])([A-Z])/g, "$1-$2")
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u);

/** Edits between two names, not counting letter case, separators or the order of their words. */
export function nameDistance(a: string, b: string): number {
  const [first, second] = [words(a), words(b)];
  return Math.min(
    distance(first.join(""), second.join("")),
    distance(first.toSorted().join(""), second.toSorted().join("")),
  );
}

/** The known name that `name` is most likely a slip for. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  let best: string | undefined;
  let least = Number.POSITIVE_INFINITY;
  for (const candidate of known) {
    const edits = nameDistance(name, candidate);
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** `; did you mean "…"?` where a known name is close enough to be the one meant, and else nothing. */
export function didYouMean(name: string, known: readonly string[]): string {
  const meant = nearest(name, known);
  if (meant === undefined) return "";
  const letters = Math.max(...[name, meant].map((text) => words(text).join("").length));
  return nameDistance(name, meant) <= letters / 2 ? `; did you mean "${meant}"?` : "";
}
