export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * share) - 1)] ?? Number.NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export async function repeat<T>(times: number, once: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < times) results.push(await once());
  return results;
}

/** Takes one round of samples after another, so that a machine's drift falls on all alike. Returns the median of each. */
export async function inTurn<Name extends string>(
  rounds: number,
  samplers: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const round = async (): Promise<Record<Name, number>> => {
    const samples = {} as Record<Name, number>;
    for (const name of Object.keys(samplers) as Name[]) samples[name] = await samplers[name]();
    return samples;
  };
  return medians(await repeat(rounds, round));
}

/** The median of each field. */
export function medians<T extends Record<string, number>>(samples: T[]): T {
  const fields = Object.keys(samples[0] ?? {});
  return Object.fromEntries(fields.map((field) => [field, median(samples.map((sample) => sample[field] ?? 0))])) as T;
}
