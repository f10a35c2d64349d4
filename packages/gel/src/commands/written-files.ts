import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Diagnostic } from "@gel-watch/events";
import { stagedText, unstagedFiles } from "@gel-watch/git";
import type { Stamp } from "@gel-watch/watcher";
import { readStamp, wasWritten } from "@gel-watch/watcher";
import { isSameCode } from "./same-code.ts";

/** Finds the files that scripts write from now on, and that git then sees as changed or new. */
export class WrittenFiles {
  readonly #root: string;
  /** What was changed or new already counts only if it is written again. */
  readonly #before: Map<string, Stamp | undefined>;

  /** `undefined` outside a repository. */
  static fromNowOn(root: string): WrittenFiles | undefined {
    const unstaged = unstagedFiles(root);
    return (
      unstaged &&
      new WrittenFiles(
        root,
        unstaged.map(({ path }) => path),
      )
    );
  }

  private constructor(root: string, unstaged: string[]) {
    this.#root = root;
    this.#before = new Map(unstaged.map((path) => [path, readStamp(resolve(root, path))]));
  }

  /** A file that differs only as two branches' code does is put back as git has it, and is listed in `reordered`. */
  find(): { stale: Diagnostic[]; reordered: string[] } {
    const [stale, reordered] = [[] as Diagnostic[], [] as string[]];
    for (const { path, isNew } of unstagedFiles(this.#root) ?? []) {
      const file = resolve(this.#root, path);
      if (this.#before.has(path) && !wasWritten(this.#before.get(path), readStamp(file))) continue;
      const staged = isNew || !existsSync(file) ? undefined : stagedText(this.#root, path);
      if (staged !== undefined && !staged.includes("\ufffd") && isSameCode(staged, readFileSync(file, "utf8"))) {
        writeFileSync(file, staged);
        reordered.push(path);
        continue;
      }
      const message = isNew ? "git does not have it" : existsSync(file) ? "git has other content" : "it was removed";
      stale.push({ message, file: path, line: null, column: null });
    }
    return { stale, reordered };
  }
}
