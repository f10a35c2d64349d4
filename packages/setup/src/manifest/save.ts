import { appendFileSync, existsSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "@gel-watch/config";
import { isCurrent, MANIFEST_NAMES } from "@gel-watch/config";
import { attempt } from "@gel-watch/files";
import { UserError } from "@gel-watch/problems";

/**
 * Gives the manifest a new text, with its own line ends and byte-order mark. If the project has it under both names,
 * both change or neither does, because two that differ cannot be read.
 *
 * It is written in place. A new file renamed over it would belong to root after `sudo` or in a container, would lose
 * its hard links and access lists, and could not replace a file that is mounted by itself.
 */
export function saveManifest(project: Project, text: string): void {
  const { root, manifest } = project;
  if (!isCurrent(project)) {
    const message = "the file was edited meanwhile, and is left as it is";
    throw new UserError({ file: manifest, message, remedy: "Run `gel-watch init` again." });
  }
  const found = new Map<string, Buffer>();
  for (const file of MANIFEST_NAMES.filter((name) => existsSync(join(root, name)))) {
    const path = join(root, file);
    try {
      const before = readFileSync(path);
      found.set(path, before);
      const mark = before.toString().startsWith("\ufeff") ? "\ufeff" : "";
      const after = Buffer.from(mark + (before.includes("\r") ? text.replaceAll("\n", "\r\n") : text));
      // The file first grows by empty lines, so a full disk shows while the old text is still whole and valid.
      appendFileSync(path, "\n".repeat(Math.max(0, after.length - before.length)), { flush: true });
      overwrite(path, after);
    } catch (error) {
      const restored = [...found].map(restore).every(Boolean);
      const { code } = error as NodeJS.ErrnoException;
      const message = `the file cannot be written (${code}), and ${restored ? "is as it was" : "may be damaged"}`;
      const fix = code === "ENOSPC" || code === "EDQUOT" ? "Free some space" : "Check its permissions";
      const remedy = `${fix}, or copy the lines from \`gel-watch init --dry-run\`.`;
      throw new UserError({ file, message, remedy }, { status: 1 });
    }
  }
}

/** Returns whether the file has its old bytes again. */
function restore([path, before]: [string, Buffer]): boolean | undefined {
  const isAsItWas = (): boolean | undefined => attempt(() => readFileSync(path).equals(before));
  if (!isAsItWas()) attempt(() => overwrite(path, before));
  return isAsItWas();
}

function overwrite(path: string, bytes: Buffer): void {
  writeFileSync(path, bytes, { flag: "r+" });
  truncateSync(path, bytes.length);
}
