import type { Project } from "@gel-watch/config";
import { GelArguments } from "../cli/arguments.ts";
import { type Gel, NO_WAIT } from "../cli/gel.ts";
import { checkVersion, type Link, linkFlags, readLink } from "../cli/project-info.ts";

/** The database that a watcher talks to: the project's, as far as the user's connection flags say nothing else. */
export class WatchTarget {
  /** With absolute paths, since `gel` does not run in the user's folder. */
  readonly args: GelArguments;
  /** The flags for a question that must not keep rules waiting. */
  readonly probe: string[];

  constructor(connection: string[]) {
    this.args = new GelArguments(new GelArguments(connection, process.cwd()).portable, "/");
    this.probe = [...this.args.given, ...NO_WAIT.filter((flag) => !this.args.has(flag.split("=")[0] ?? ""))];
  }

  /** The part of the project's link that the flags leave in force. Throws a `UserError` if `gel` cannot be used. */
  async readLink(gel: Gel, project: Project, mayBeUnlinked = false): Promise<Link> {
    if (this.args.names("instance")) return checkVersion(gel, project).then(() => ({}));
    const link = await readLink(gel, project, mayBeUnlinked);
    return this.args.names("branch") ? { instance: link.instance } : link;
  }

  /** `probe`, with flags that still reach the same branch after a `gel branch switch`. */
  pinned(link: Link): string[] {
    return [...linkFlags(link, !this.args.names("branch")), ...this.probe];
  }
}
