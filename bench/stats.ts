export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * share) - 1)] ?? Number.NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export async function repeat<T>(times: number, once: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < times) results.push(await once());
  return results;
}

/** The median of each field. */
export function medians<T extends Record<string, number>>(samples: T[]): T {
  const fields = Object.keys(samples[0] ?? {});
  return Object.fromEntries(fields.map((field) => [field, median(samples.map((sample) => sample[field] ?? 0))])) as T;
}
