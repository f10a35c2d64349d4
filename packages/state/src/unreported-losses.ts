/*
 * Data that a migration dropped belongs in the next verdict, whichever process dropped it and whichever gives that verdict.
 * So each loss is a file in the state folder until a `wait` has reported it.
 */
import { existsSync, readdirSync, readFileSync, rmSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import type { Loss } from "@gel-watch/events";
import { stateFolder, writeAtomically } from "./state-folder.ts";

interface Stored {
  version: 1;
  losses: Loss[];
}

/** `number` is that of the dump which has the data. */
export function addUnreportedLosses(root: string, number: number, losses: Loss[]): void {
  try {
    // One dump can be followed by several losses.
    const all = [...(existsSync(pathOf(root, number)) ? read(root, number) : []), ...losses];
    writeAtomically(pathOf(root, number), JSON.stringify({ version: 1, losses: all } satisfies Stored));
  } catch {
    // The dump has filled the disk. The notice has named the loss, and the migration's record reports the disk.
  }
}

/** The data is back. */
export function removeUnreportedLosses(root: string, number: number): void {
  rmSync(pathOf(root, number), { force: true });
}

/** Oldest first. With `take`, no later call returns them again. */
export function unreportedLosses(root: string, { take }: { take: boolean }): Loss[] {
  return numbersIn(root).flatMap((number) => {
    try {
      const losses = read(root, number);
      if (take) unlinkSync(pathOf(root, number));
      return losses;
    } catch {
      // Another `wait` has just taken it.
      return [];
    }
  });
}

function read(root: string, number: number): Loss[] {
  return (JSON.parse(readFileSync(pathOf(root, number), "utf8")) as Stored).losses;
}

function numbersIn(root: string): number[] {
  try {
    const numbers = readdirSync(join(stateFolder(root), "dropped")).flatMap(
      (name) => /^\d+(?=\.json$)/.exec(name) ?? [],
    );
    return numbers.map(Number).sort((a, b) => a - b);
  } catch {
    return [];
  }
}

function pathOf(root: string, number: number): string {
  return join(stateFolder(root), "dropped", `${number}.json`);
}
