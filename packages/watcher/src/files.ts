import type { Stamp } from "./stamp.ts";

const FIELDS = 6;
/** No name holds one. */
const SEPARATOR = "/";

/**
 * One folder's files and their stamps. In a large tree nearly every folder is never touched again, so at rest it is
 * one string and one array of numbers, a fraction of the size of the objects. The first use unpacks it.
 */
export class Files {
  #map: Map<string, Stamp | undefined> | undefined;
  #names = "";
  #numbers: number[] | undefined;

  get isEmpty(): boolean {
    return this.#map ? this.#map.size === 0 : this.#names === "";
  }

  /** A file with no stamp is one that has not been looked at yet. */
  get stamps(): Map<string, Stamp | undefined> {
    if (this.#map) return this.#map;
    const map = new Map(this.names().map((name, index) => [name, this.#unpack(index * FIELDS)]));
    [this.#map, this.#names, this.#numbers] = [map, "", undefined];
    return map;
  }

  names(): string[] {
    return this.#map ? [...this.#map.keys()] : this.#names === "" ? [] : this.#names.split(SEPARATOR);
  }

  /** Adds files without stamps. */
  addUnstamped(names: string[]): void {
    if (this.isEmpty) [this.#map, this.#names, this.#numbers] = [undefined, names.join(SEPARATOR), undefined];
    else for (const name of names) this.stamps.set(name, undefined);
  }

  /**
   * Takes the stamps that are missing from `look`, and packs. Returns the names for which it had none to give.
   * A racy stamp cannot be packed, and keeps the folder as it is.
   */
  complete(look: (name: string) => Stamp | undefined): string[] {
    if (this.#numbers) return [];
    const names = this.names();
    const stamps = names.map((name) => this.#map?.get(name) ?? look(name));
    const numbers = new Array<number>(names.length * FIELDS);
    for (const [index, stamp] of stamps.entries()) {
      if (!stamp || stamp.racy) {
        this.#map = new Map(names.map((name, at) => [name, stamps[at]]));
        return names.filter((_, at) => !stamps[at]);
      }
      let at = index * FIELDS;
      numbers[at++] = stamp.size;
      numbers[at++] = stamp.digest ?? -1;
      numbers[at++] = stamp.inode;
      numbers[at++] = stamp.mtimeMs;
      numbers[at++] = stamp.ctimeMs;
      numbers[at] = stamp.attributes;
    }
    if (this.#map) this.#names = names.join(SEPARATOR);
    [this.#map, this.#numbers] = [undefined, numbers];
    return [];
  }

  #unpack(at: number): Stamp | undefined {
    if (!this.#numbers) return undefined;
    const [size = 0, digest = -1, inode = 0, mtimeMs = 0, ctimeMs = 0, attributes = 0] = this.#numbers.slice(
      at,
      at + FIELDS,
    );
    return { size, digest: digest < 0 ? undefined : digest, inode, mtimeMs, ctimeMs, attributes, racy: false };
  }
}
