/** Past these a manifest is refused by name, before it can cost time or memory. */
export const LIMITS = {
  manifestBytes: 1024 * 1024,
  rules: 1000,
  globCharacters: 4096,
  globExpansions: 1024,
  manifestExpansions: 100_000,
} as const;
