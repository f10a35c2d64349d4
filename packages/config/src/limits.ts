/** Past these a manifest is refused by name, before it can cost time or memory. */
export const LIMITS = {
  manifestBytes: 1024 * 1024,
  rules: 1000,
  globCharacters: 4096,
  globExpansions: 1024,
  manifestExpansions: 100_000,
} as const;

/** 1024 as "1,024". `toLocaleString` would load the locale data. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}
