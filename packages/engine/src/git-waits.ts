import { join } from "node:path";
import type { GlobSet } from "@gel-watch/config";
import { reaches } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { GitActivity } from "@gel-watch/git";

/** Makes a task wait for every repository that its globs reach: the project's own, submodules and nested ones. */
export class GitWaits {
  readonly #root: string;
  readonly #events: EventStream;
  readonly #nested: () => string[];
  readonly #holds = new Map<string, GitActivity>();
  #lifts = 0;

  /** `nested` gives the watched folders that hold a repository, from the root. */
  constructor(root: string, events: EventStream, nested: () => string[]) {
    this.#root = root;
    this.#events = events;
    this.#nested = nested;
  }

  /** How long to wait before asking again, or 0 if the task may start. */
  remainingMs(target: GlobSet): number {
    return Math.max(0, ...this.#reachedBy(target).map((hold) => hold.remainingMs()));
  }

  isLocked(target: GlobSet): boolean {
    return this.#reachedBy(target).some((hold) => hold.isLocked);
  }

  /** Git keeps its lock while it runs a commit hook, so a hook that waits for our runs has to lift the holds. */
  lift(): Disposable {
    this.#lifts++;
    return { [Symbol.dispose]: () => void this.#lifts-- };
  }

  #reachedBy(target: GlobSet): GitActivity[] {
    const folders = this.#lifts > 0 ? [] : ["", ...this.#nested().filter((folder) => reaches(target, folder))];
    return folders.map((folder) =>
      this.#holds.getOrInsertComputed(
        folder,
        () => new GitActivity(join(this.#root, folder), (lock) => this.#warn(lock)),
      ),
    );
  }

  #warn(lock: string): void {
    const message = `${lock} is over 30 s old, so runs no longer wait for it. If no git command is running, remove it.`;
    this.#events.notice("warning", "git-lock-stale", message);
  }
}
