import type { Glob, Pattern } from "./compile.ts";

export const SKIPPED_FOLDERS = [".git", "node_modules"];

/** One pattern, of which the folders so far have matched the steps before `at`. */
interface Position<Owner> {
  owner: Owner;
  exclude: boolean;
  pattern: Pattern;
  /** The folders that its wildcards stay out of. */
  skips: string[];
  at: number;
}

/**
 * Many owners' globs, seen from inside one folder. A walk keeps a cursor for each folder and steps into the next
 * with `enter`, which also says when nothing below can match.
 */
export class GlobCursor<Owner> {
  /** One that has no step left takes all the contents of this folder. */
  readonly #positions: Position<Owner>[];

  /** With `skipping`, wildcards stay out of `SKIPPED_FOLDERS`, unless their glob names them. */
  static atRoot<Owner>(entries: [Owner, readonly Glob[]][], skipping = true): GlobCursor<Owner> {
    const positions = entries.flatMap(([owner, globs]) =>
      globs.flatMap(({ exclude, patterns }) =>
        patterns.map((pattern) => {
          const isNamed = (folder: string): boolean =>
            pattern.steps.some((step) => step.kind === "name" && step.name === folder);
          const skips = skipping && !exclude ? SKIPPED_FOLDERS.filter((folder) => !isNamed(folder)) : [];
          return { owner, exclude, pattern, skips, at: 0 };
        }),
      ),
    );
    return new GlobCursor(positions);
  }

  private constructor(positions: Position<Owner>[]) {
    this.#positions = positions;
  }

  /** The cursor inside a subfolder, or `undefined` when no file in or below it can match. */
  enter(folder: string): GlobCursor<Owner> | undefined {
    const name = folder.normalize();
    const inside: Position<Owner>[] = [];
    // Several `**` can lead to one place in several ways, and each place is kept once. A pattern's places are side by side.
    const add = (position: Position<Owner>): void => {
      const isSamePattern = (other: Position<Owner>): boolean =>
        other.pattern === position.pattern && other.owner === position.owner;
      const nearest = inside.findLast((other) => !isSamePattern(other) || other.at === position.at);
      if (!nearest || !isSamePattern(nearest)) inside.push(position);
    };
    for (const position of this.#positions) {
      const { pattern, skips, at } = position;
      if (skips.includes(name)) continue;
      if (isDone(position) || pattern.steps[at]?.kind === "folders") add(position);
      const next = stepAfter(position, name);
      if (next !== undefined && (next < pattern.steps.length || pattern.contents)) add({ ...position, at: next });
    }
    const shutOut = new Set(inside.filter((each) => each.exclude && isDone(each)).map(({ owner }) => owner));
    if (inside.every(({ exclude, owner }) => exclude || shutOut.has(owner))) return undefined;
    // Below a `**` every folder looks the same, and they all share one cursor.
    const isSame = inside.length === this.#positions.length && inside.every((each, at) => each === this.#positions[at]);
    return isSame ? this : new GlobCursor(inside);
  }

  /** The owners whose globs match a file in this folder. */
  match(file: string): Owner[] {
    const name = file.normalize();
    const matching = this.#positions.filter((position) => matchesFile(position, name));
    // A scan asks this for every file, and nearly all of them match one pattern or none.
    if (matching.length <= 1) return matching[0]?.exclude === false ? [matching[0].owner] : [];
    const owners = new Set(matching.map(({ owner }) => owner));
    for (const { exclude, owner } of matching) if (exclude) owners.delete(owner);
    return [...owners];
  }

  /** Whether some owner's globs take every file in and below this folder, exclusions aside. */
  get takesAll(): boolean {
    return this.#positions.some((position) => !position.exclude && isDone(position));
  }
}

function matchesFile(position: Position<unknown>, name: string): boolean {
  const { pattern, skips } = position;
  if (skips.includes(name)) return false;
  return isDone(position) || (pattern.file && stepAfter(position, name) === pattern.steps.length);
}

/** The index of the pattern's next step other than a `**`, or its length if there is none. */
function nextStep({ pattern: { steps }, at }: Position<unknown>): number {
  let index = at;
  while (steps[index]?.kind === "folders") index++;
  return index;
}

/** A `**` at a pattern's end stands for no folder too. */
function isDone(position: Position<unknown>): boolean {
  return position.pattern.contents && nextStep(position) >= position.pattern.steps.length;
}

/** Where the pattern goes on, if its next step other than a `**` matches this name. */
function stepAfter(position: Position<unknown>, name: string): number | undefined {
  const index = nextStep(position);
  const step = position.pattern.steps[index];
  if (!step || step.kind === "folders") return undefined;
  return (step.kind === "name" ? step.name === name : step.regex.test(name)) ? index + 1 : undefined;
}
