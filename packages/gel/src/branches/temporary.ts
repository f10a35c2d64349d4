/*
 * Branches that last only as long as the process that made them. Each has that process in its name, so the next one can tell
 * what a kill has left, with no record to go by.
 */
import { hostname } from "node:os";
import { processName } from "@gel-watch/engine";
import { sharedRoot } from "@gel-watch/git";
import { fileNameFor } from "@gel-watch/state";
import type { Branches } from "../client/branches.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Context } from "../context.ts";

let made = 0;

/** Stands for one project on one machine, in all its work trees. Several may share a server. */
export function ownerOf({ project }: Context): string {
  return fileNameFor(`${hostname()} ${sharedRoot(project.root)}`).slice(0, 8);
}

/** A name for a branch that is dropped at the end, if it is there by then under that name. */
export class TemporaryBranch implements AsyncDisposable {
  readonly name: string;
  protected readonly context: Context;
  protected readonly branches: Branches;
  #isOurs = true;

  /** Drops those of processes that have ended. `names` are the server's branches. */
  static async dropLeftovers(context: Context, branches: Branches, names: string[]): Promise<void> {
    const prefix = prefixOf(context);
    for (const name of names.filter((each) => each.startsWith(prefix))) {
      const pid = Number.parseInt(name.slice(prefix.length), 10);
      // Another call may be dropping it just now, and one that stays is tried again at the next.
      if (!name.startsWith(prefix + processPart(pid))) await branches.drop(name).catch(() => {});
    }
  }

  constructor(context: Context, branches: Branches) {
    this.name = `${prefixOf(context)}${processPart(process.pid)}${++made}`;
    this.context = context;
    this.branches = branches;
  }

  /** It has been given another name, and stays. */
  keep(): void {
    this.#isOurs = false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#isOurs) return;
    await this.branches.drop(this.name).catch((error) => {
      if (!(error instanceof DatabaseError)) throw error;
      if (/does not exist/.test(error.message)) return;
      const message = `The branch ${this.name} could not be dropped: ${error.message}. The next call tries again.`;
      this.context.runs.events.notice("warning", "branch-left-behind", message);
    });
  }
}

function prefixOf(context: Context): string {
  return `gel_watch_scratch_${ownerOf(context)}_`;
}

function processPart(pid: number): string {
  return `${pid}_${fileNameFor(processName(pid)).slice(0, 6)}_`;
}
