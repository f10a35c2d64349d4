import { unpackStamp } from "./baseline/packed.ts";
import { SEPARATOR } from "./names.ts";
import type { Stamp } from "./stamp.ts";

/**
 * One folder's files and their stamps. In a large tree nearly every folder is never touched again, so at rest it is
 * one string and a place in a shared array of numbers, a fraction of the size of the objects. The first use unpacks it.
 */
export class Files {
  #map: Map<string, Stamp | undefined> | undefined;
  #names = "";
  #numbers: Float64Array | undefined;
  #first = 0;

  get isEmpty(): boolean {
    return this.#map ? this.#map.size === 0 : this.#names === "";
  }

  /** A file with no stamp is one that has not been looked at yet. */
  get stamps(): Map<string, Stamp | undefined> {
    if (this.#map) return this.#map;
    const numbers = this.#numbers;
    const map = new Map(this.names().map((name, at) => [name, numbers && unpackStamp(numbers, this.#first + at)]));
    [this.#map, this.#names, this.#numbers] = [map, "", undefined];
    return map;
  }

  lacksStamp(name: string): boolean {
    return this.stamps.has(name) && !this.stamps.get(name);
  }

  names(): string[] {
    return this.#map ? [...this.#map.keys()] : this.#names === "" ? [] : this.#names.split(SEPARATOR);
  }

  /** The files whose change time is at or after this one, each with that time. It unpacks nothing. */
  changedSince(time: number): [string, number][] {
    const [map, numbers] = [this.#map, this.#numbers];
    const stampOf = (name: string, at: number): Stamp | undefined =>
      map ? map.get(name) : numbers && unpackStamp(numbers, this.#first + at);
    return this.names().flatMap((name, at): [string, number][] => {
      const changedAt = stampOf(name, at)?.ctimeMs ?? Number.POSITIVE_INFINITY;
      return changedAt >= time ? [[name, changedAt]] : [];
    });
  }

  /** Adds files without stamps. Returns their names as one string. */
  addUnstamped(names: string[]): string {
    const joined = names.join(SEPARATOR);
    if (this.isEmpty) {
      this.#map = undefined;
      this.#names = joined;
    } else for (const name of names) this.stamps.set(name, undefined);
    return joined;
  }

  /** Takes the packed stamps of the files that `addUnstamped` was given, for those that still have none. */
  adopt(joined: string, numbers: Float64Array, first: number): void {
    const map = this.#map;
    if (map) {
      for (const [at, name] of joined.split(SEPARATOR).entries()) {
        if (map.has(name) && !map.get(name)) map.set(name, unpackStamp(numbers, first + at));
      }
    } else {
      this.#numbers = numbers;
      this.#first = first;
    }
  }
}
