/** Random choices that are the same for the same seed. */
export class Dice {
  readonly #seed: string;
  #rolls = 0;
  #numbers = 0;

  constructor(seed: string) {
    this.#seed = seed;
  }

  /** `undefined` for an empty list. */
  pick<Item>(items: readonly Item[]): Item | undefined {
    return items[Math.floor(this.#roll() * items.length)];
  }

  chance(share: number): boolean {
    return this.#roll() < share;
  }

  /** A number that has not been given before. */
  unique(): number {
    return ++this.#numbers;
  }

  #roll(): number {
    return Bun.CryptoHasher.hash("sha256", `${this.#seed} ${this.#rolls++}`).readUInt32BE() / 2 ** 32;
  }
}
