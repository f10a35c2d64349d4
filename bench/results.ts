/** One measure of every tool. Less is better. */
export interface Comparison {
  title: string;
  unit: string;
  values: Record<string, number>;
}

/** One of gel-watch's targets. `met` is missing where there is no target, or no peer for it. */
export interface Target {
  title: string;
  measured: string;
  target: string;
  met?: boolean;
}

export interface Results {
  comparisons: Comparison[];
  targets: Target[];
}

/** Two or three significant digits. */
export function figure(value: number, unit: string): string {
  const digits = value >= 20 ? 0 : value >= 2 ? 1 : 2;
  return `${value.toFixed(digits)}${unit === "×" || unit === "%" ? "" : " "}${unit}`;
}

/** A target of at most so many times a peer's figure. */
export function againstPeer({ title, unit, values }: Comparison, peer: string, most: number): Target {
  const [ours = Number.NaN, theirs] = [values["gel-watch"], values[peer]];
  const measured = theirs === undefined ? figure(ours, unit) : `${figure(ours / theirs, "×")} ${peer}'s`;
  return { title, measured, target: `at most ${most}×`, met: theirs === undefined ? undefined : ours <= most * theirs };
}

export function table([head = [], ...rows]: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

export function tables({ comparisons, targets }: Results, detail: "with targets" | "figures only"): string {
  const tools = Object.keys(comparisons[0]?.values ?? {});
  const compared = comparisons.map(({ title, unit, values }) => {
    const best = Math.min(...Object.values(values));
    return [
      title,
      ...Object.values(values).map((value) => (value === best ? `**${figure(value, unit)}**` : figure(value, unit))),
    ];
  });
  const verdict = (met: boolean | undefined): string => (met === undefined ? "–" : met ? "yes" : "**no**");
  const reached = targets.map(({ title, measured, target, met }) => [title, measured, target, verdict(met)]);
  return [
    ...(compared.length > 0 ? [table([["", ...tools], ...compared])] : []),
    table(
      [["", "Measured", "Target", "Met"], ...reached].map((row) => (detail === "with targets" ? row : row.slice(0, 2))),
    ),
  ].join("\n");
}
