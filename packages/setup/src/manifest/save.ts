import { closeSync, existsSync, fsyncSync, ftruncateSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "@gel-watch/config";
import { isCurrent, MANIFEST_NAMES } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";

interface OpenManifest {
  name: string;
  descriptor: number;
  before: Buffer;
  after: Buffer;
}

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
  const opened: OpenManifest[] = [];
  let file = "";
  try {
    for (file of MANIFEST_NAMES) if (existsSync(join(root, file))) opened.push(open(root, file, text));
    // Each file first grows by empty lines, so a full disk shows while the old text is still whole and valid.
    for (const { name, descriptor, before, after } of opened) {
      file = name;
      writeAt(descriptor, Buffer.alloc(Math.max(0, after.length - before.length), "\n"), before.length);
      fsyncSync(descriptor);
    }
    for (const { name, descriptor, after } of opened) {
      file = name;
      overwrite(descriptor, after);
    }
  } catch (error) {
    const restored = opened.map(restore).every(Boolean);
    const { code } = error as NodeJS.ErrnoException;
    const message = `the file cannot be written (${code}), and ${restored ? "is as it was" : "may be damaged"}`;
    const fix = code === "ENOSPC" || code === "EDQUOT" ? "Free some space" : "Check its permissions";
    const remedy = `${fix}, or copy the lines from \`gel-watch init --dry-run\`.`;
    throw new UserError({ file, message, remedy }, { status: 1 });
  } finally {
    for (const { descriptor } of opened) closeSync(descriptor);
  }
}

function open(root: string, name: string, text: string): OpenManifest {
  const before = readFileSync(join(root, name));
  const mark = before.toString().startsWith("\ufeff") ? "\ufeff" : "";
  const after = Buffer.from(mark + (before.includes("\r") ? text.replaceAll("\n", "\r\n") : text));
  return { name, descriptor: openSync(join(root, name), "r+"), before, after };
}

/** Returns whether the file has its old bytes again. */
function restore({ descriptor, before }: OpenManifest): boolean {
  try {
    ftruncateSync(descriptor, before.length);
    if (!readFileSync(descriptor).equals(before)) overwrite(descriptor, before);
    return true;
  } catch {
    return false;
  }
}

function overwrite(descriptor: number, bytes: Buffer): void {
  writeAt(descriptor, bytes, 0);
  ftruncateSync(descriptor, bytes.length);
}

function writeAt(descriptor: number, bytes: Buffer, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}
