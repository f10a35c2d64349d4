import { GelArguments } from "../cli/arguments.ts";
import { NO_WAIT } from "../cli/gel.ts";
import { type Link, linkFlags } from "../cli/project-info.ts";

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

  /** `probe`, with flags that still reach the same branch after a `gel branch switch`. */
  pinned(link: Link): string[] {
    return [...linkFlags(link, !this.args.names("branch")), ...this.probe];
  }
}
