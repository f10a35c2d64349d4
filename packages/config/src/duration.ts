const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** A timer set for longer than this fires at once. */
const LONGEST_MS = 2 ** 31 - 1;

export const DURATION_PATTERN = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)$/;

/** Milliseconds from a whole number or a string such as "250ms"; `undefined` for anything else. */
export function parseDuration(value: number | string): number | undefined {
  const match = typeof value === "string" ? DURATION_PATTERN.exec(value) : null;
  const ms = match ? Math.round(Number(match[1]) * (UNIT_MS[match[2] ?? ""] ?? 0)) : value;
  return typeof ms === "number" && Number.isInteger(ms) && ms >= 0 && ms <= LONGEST_MS ? ms : undefined;
}
