import type { Glob, Pattern, Step } from "./compile.ts";

/** A point reached after some steps. Patterns that start alike share nodes, so 1,000 rules cost little more than one. */
export interface TrieNode<Owner> {
  names: Map<string, TrieNode<Owner>>;
  wild: Map<string, { regex: RegExp; next: TrieNode<Owner> }>;
  /** The node after a `**` here. */
  folders?: TrieNode<Owner>;
  /** Set after a `**`: this node stays in play in every folder below. */
  repeats: boolean;
  exclude: boolean;
  skips: string[];
  /** Owners with a pattern that goes on from this node. */
  ahead: Set<Owner>;
  /** Owners with a pattern that ends here, at a file. */
  file: Set<Owner>;
  /** Owners with a pattern that ends here and takes all that a folder holds. */
  contents: Set<Owner>;
}

/** Merges the owners' globs, and returns the nodes at which a path starts. */
export function buildTrie<Owner>(entries: Iterable<[Owner, readonly Glob[]]>, skipped: string[]): TrieNode<Owner>[] {
  const roots = new Map<string, TrieNode<Owner>>();
  for (const [owner, globs] of entries) {
    for (const { exclude, patterns } of globs) {
      for (const pattern of patterns) {
        const skips = exclude ? [] : skipped.filter((folder) => !names(pattern, folder));
        const key = `${exclude} ${skips}`;
        const root = roots.get(key) ?? createNode({ exclude, skips }, false);
        roots.set(key, root);
        insert(root, pattern, owner);
      }
    }
  }
  return [...roots.values()];
}

function names({ steps }: Pattern, folder: string): boolean {
  return steps.some((step) => step.kind === "name" && step.name === folder);
}

function createNode<Owner>(like: { exclude: boolean; skips: string[] }, repeats: boolean): TrieNode<Owner> {
  const { exclude, skips } = like;
  const owners = { ahead: new Set<Owner>(), file: new Set<Owner>(), contents: new Set<Owner>() };
  return { names: new Map(), wild: new Map(), repeats, exclude, skips, ...owners };
}

function insert<Owner>(root: TrieNode<Owner>, pattern: Pattern, owner: Owner): void {
  let node = root;
  for (const step of pattern.steps) {
    node.ahead.add(owner);
    node = descend(node, step);
  }
  if (pattern.file) node.file.add(owner);
  if (pattern.contents) node.contents.add(owner);
}

function descend<Owner>(node: TrieNode<Owner>, step: Step): TrieNode<Owner> {
  if (step.kind === "folders") {
    node.folders ??= node.repeats ? undefined : createNode(node, true);
    return node.folders ?? node;
  }
  if (step.kind === "name") {
    const next = node.names.get(step.name) ?? createNode(node, false);
    node.names.set(step.name, next);
    return next;
  }
  const edge = node.wild.get(step.regex.source) ?? { regex: step.regex, next: createNode(node, false) };
  node.wild.set(step.regex.source, edge);
  return edge.next;
}
