/** Which files and folders matter, seen from inside one folder. */
export interface Scope {
  /** The scope inside a subfolder, or `undefined` if nothing in or below it matters. */
  enter(name: string): Scope | undefined;
  wants(name: string): boolean;
}

/** What a file held at some moment. The digest is missing where reading the file would have cost too much. */
export interface Content {
  digest: string | undefined;
}

/** With neither `before` nor `after`, the file came and went before it could be looked at. */
export interface Change {
  /** From the root, with `/`. */
  path: string;
  /** `undefined` if there was no such file. */
  before: Content | undefined;
  /** `undefined` if there is none now. */
  after: Content | undefined;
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
