import { readFileSync, writeFileSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";
import { join } from "node:path";

export const DOCS = join(import.meta.dir, "../docs");

export function machine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus().length} cores of ${cpus()[0]?.model}, ${memory} GiB, Linux ${release().split("-")[0]}, Bun ${Bun.version}`;
}

/** Puts figures between a page's two `<!-- figures -->` lines, or those of another block. */
export function publish(page: string, figures: string, block = "figures"): void {
  const fence = `<!-- ${block} -->\n`;
  const [before, , after] = readFileSync(join(DOCS, page), "utf8").split(fence);
  writeFileSync(join(DOCS, page), [before, figures, after].join(fence));
}
