/** Past these a manifest is refused by name, before it can cost time or memory. */
export const LIMITS = {
  manifestBytes: 1024 * 1024,
  rules: 1000,
  globCharacters: 4096,
  globExpansions: 1024,
  manifestExpansions: 100_000,
  /** Of all the globs, once their braces are expanded. */
  expandedCharacters: 4_000_000,
  patternCharacters: 4096,
  /** Tables and lists inside one another. */
  depth: 100,
} as const;
