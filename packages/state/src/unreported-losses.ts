/*
 * Data that a migration dropped belongs in the next verdict, whichever process dropped it and whichever gives that verdict.
 * So each loss is a file in the state folder until a `wait` has reported it.
 */

import { unlinkSync } from "node:fs";
import { join } from "node:path";
import type { Loss } from "@gel-watch/events";
import { attempt, contentOf, numbersIn, parseJson, remove } from "@gel-watch/files";
import { stateFolder, writeAtomically } from "./state-folder.ts";

interface Stored {
  version: 1;
  losses: Loss[];
}

/** `number` is that of the dump which has the data. */
export function addUnreportedLosses(root: string, number: number, losses: Loss[]): void {
  // One dump can be followed by several losses.
  const stored: Stored = { version: 1, losses: [...read(root, number), ...losses] };
  // The dump may have filled the disk. The notice has named the loss, and the migration's record reports the disk.
  attempt(() => writeAtomically(pathOf(root, number), JSON.stringify(stored)));
}

/** The data is back. */
export function removeUnreportedLosses(root: string, number: number): void {
  remove(pathOf(root, number));
}

/** Oldest first. With `take`, no later call returns them again. */
export function unreportedLosses(root: string, { take }: { take: boolean }): Loss[] {
  return numbersIn(join(stateFolder(root), "dropped"), ".json")
    .reverse()
    .flatMap((number) => {
      const losses = read(root, number);
      // This fails if another `wait` has just taken it.
      return take ? (attempt(() => unlinkSync(pathOf(root, number)) ?? losses) ?? []) : losses;
    });
}

function read(root: string, number: number): Loss[] {
  return (parseJson(contentOf(pathOf(root, number))) as Stored | undefined)?.losses ?? [];
}

function pathOf(root: string, number: number): string {
  return join(stateFolder(root), "dropped", `${number}.json`);
}
