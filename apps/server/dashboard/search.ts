import { withoutColours } from "@gel-watch/text";
import type { Found } from "./colours.tsx";
import type { Block } from "./log.ts";
import type { Run } from "./store.ts";

/** A search for one letter can find every character of a block. Only so many around the current match are marked. */
const MOST_MARKED = 500;

/** The `index`th match in one block of a run's output. */
export interface Match {
  run: Run;
  block: Block;
  index: number;
}

/** A block is searched again only when it or the query has changed. */
const counts = new WeakMap<Block, { query: string; version: number; count: number }>();

/** Every match of a query in the output of these runs, in their order. Case does not matter. */
export class Matches {
  readonly count: number = 0;
  /** The blocks that have any, each with the number of matches before it. */
  readonly #places: { run: Run; block: Block; before: number; count: number }[] = [];

  constructor(runs: Run[], query: string) {
    for (const run of query === "" ? [] : runs) {
      for (const block of run.log.blocks) {
        const count = countIn(block, query);
        if (count > 0) this.#places.push({ run, block, before: this.count, count });
        this.count += count;
      }
    }
  }

  /** From 0. `undefined` if that output has been drawn over or forgotten. */
  positionOf(match: Match | undefined): number | undefined {
    const place = this.#places.find(({ block }) => block === match?.block);
    return place && match && match.index < place.count ? place.before + match.index : undefined;
  }

  /** Past either end it goes round. */
  at(position: number): Match | undefined {
    const wanted = (position + this.count) % this.count;
    const place = this.#places.findLast(({ before }) => before <= wanted);
    return place && { run: place.run, block: place.block, index: wanted - place.before };
  }

  /** Where a search starts: in the run that is shown, or else in the newest that has a match. */
  first(shown: Run | undefined): Match | undefined {
    const start = this.#places.some(({ run }) => run === shown) ? shown : this.#places.at(-1)?.run;
    const place = this.#places.find(({ run }) => run === start);
    return place && this.at(place.before);
  }
}

/** What to mark in a block. */
export function foundIn(block: Block, query: string, current: number | undefined): Found[] {
  if (query === "") return [];
  const skipped = Math.max(0, (current ?? 0) - MOST_MARKED / 2);
  const matches = [...withoutColours(block.text).matchAll(patternOf(query))].slice(skipped, skipped + MOST_MARKED);
  return matches.map(({ index, 0: text }, at) => ({
    start: index,
    end: index + text.length,
    isCurrent: skipped + at === current,
  }));
}

function countIn(block: Block, query: string): number {
  const known = counts.get(block);
  if (known?.query === query && known.version === block.version) return known.count;
  const count = withoutColours(block.text).match(patternOf(query))?.length ?? 0;
  counts.set(block, { query, version: block.version, count });
  return count;
}

function patternOf(query: string): RegExp {
  return new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "gi");
}
