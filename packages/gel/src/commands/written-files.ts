import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { unplaced } from "@gel-watch/engine";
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

  /**
   * Files that differ only as two branches' code does are put back as git has them, and are listed in `reordered`. That is done
   * for all or for none, since one file's ids have to fit the next one's.
   */
  find(): { stale: Diagnostic[]; reordered: string[] } {
    const written = (unstagedFiles(this.#root) ?? []).flatMap(({ path, isNew }) => {
      const file = resolve(this.#root, path);
      if (this.#before.has(path) && !wasWritten(this.#before.get(path), readStamp(file))) return [];
      const staged = isNew || !existsSync(file) ? undefined : stagedText(this.#root, path);
      const isSame =
        staged !== undefined && !staged.includes("\ufffd") && isSameCode(staged, readFileSync(file, "utf8"));
      const message = isNew ? "git does not have it" : existsSync(file) ? "git has other content" : "it was removed";
      return { path, file, message, same: isSame ? staged : undefined };
    });
    if (written.some(({ same }) => same === undefined))
      return { stale: written.map(({ path, message }) => ({ ...unplaced(message), file: path })), reordered: [] };
    for (const { file, same = "" } of written) writeFileSync(file, same);
    return { stale: [], reordered: written.map(({ path }) => path) };
  }
}
