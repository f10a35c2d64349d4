import type { Stamp } from "./stamp.ts";

/** Which files and folders matter, seen from inside one folder. */
export interface Scope {
  /** The scope inside a subfolder, or `undefined` if nothing in or below it matters. */
  enter(name: string): Scope | undefined;
  wants(name: string): boolean;
}

/** With neither `before` nor `after`, the file came and went before it could be looked at. */
export interface FileChange {
  /** From the root, with `/`. */
  path: string;
  /** `undefined` if there was no such file. */
  before: Stamp | undefined;
  /** `undefined` if there is none now. */
  after: Stamp | undefined;
}

/** Something that the user should know of. Watching goes on, except after `root-removed`. */
export interface Trouble {
  code:
    | "events-lost"
    | "watch-limit"
    | "watch-failed"
    | "unreadable-folder"
    | "invalid-name"
    | "link-outside"
    | "root-removed";
  message: string;
}
