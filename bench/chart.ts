import type { Comparison } from "./results.ts";
import { figure } from "./results.ts";

const WIDTH = 760;
const LABEL = 110;
const BAR = 560;
const ROW = 22;

/** A panel of bars for each comparison, each on its own linear scale from zero. */
export function chart(comparisons: Comparison[]): string {
  const parts: string[] = [];
  let y = 8;
  for (const { title, unit, values } of comparisons) {
    const longest = Math.max(...Object.values(values).filter(Number.isFinite));
    parts.push(`<text x="16" y="${y + 20}" font-weight="bold">${title}</text>`);
    y += 30;
    for (const [tool, value] of Object.entries(values).sort(([, a], [, b]) => a - b)) {
      const width = Math.max(1, Math.round(Math.min(1, value / longest) * BAR));
      parts.push(
        `<text x="${LABEL}" y="${y + 13}" text-anchor="end">${tool}</text>`,
        `<rect x="${LABEL + 8}" y="${y}" width="${width}" height="16" rx="2" fill="${tool === "gel-watch" ? "#1f62d6" : "#b4bac4"}"/>`,
        `<text x="${LABEL + 14 + width}" y="${y + 13}">${figure(value, unit)}</text>`,
      );
      y += ROW;
    }
    y += 8;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1b1f27">
<title>gel-watch beside other watchers. Shorter is better.</title>
<rect width="100%" height="100%" fill="#fff"/>
${parts.join("\n")}
</svg>
`;
}
