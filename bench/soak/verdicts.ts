/**
 * Random rounds of "write, then ask". Two rules list their sources into `mid`, and fail on a bad line. Two more copy `mid`:
 * one comes `after` them, and the other is only set off by what they write. The moment that `wait` has answered, every
 * state and every copy has to be the one for the disk as it is.
 */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import type { Verdict } from "@gel-watch/events";
import * as fc from "fast-check";
import { stringify } from "smol-toml";
import { differences, fileSteps, linesOf, listingScript, perform, trueListing } from "./file-steps.ts";

const EXTENSIONS = ["q", "r"];

interface Lister {
  folder: string;
  name: string;
  extension: string;
}

export class VerdictSoak {
  /** How often each kind of round came up, to show that the soak tried what it claims to. */
  readonly counts = { rounds: 0, reloads: 0, failures: 0 };
  readonly #root: string;
  readonly #listers: Lister[] = ["one", "two"].map((folder) => ({ folder, name: folder, extension: "q" }));
  #writes = 0;

  /** Makes the project. Then start a watcher on it, with `--run-on-start` or `--catch-up`. */
  constructor(root: string) {
    this.#root = root;
    for (const folder of ["one", "two", "mid", "out"]) mkdirSync(`${root}/${folder}`, { recursive: true });
    this.#writeManifest();
  }

  /** Returns a line for each round whose verdict was wrong. */
  async run(seed: number, rounds: number, ask: () => Promise<Verdict>): Promise<string[]> {
    const folders = this.#listers.map(({ folder }) => `${this.#root}/${folder}`);
    const round = fc.record({
      steps: fc.array(fc.tuple(fileSteps(folders, EXTENSIONS), fc.nat(30), fc.nat(30)), { minLength: 1, maxLength: 4 }),
      reload: fc.nat(39),
      manifestFirst: fc.boolean(),
    });
    const wrong: string[] = [];
    await ask();
    for (const { steps, reload, manifestFirst } of await fc.sample(round, { seed, numRuns: rounds })) {
      for (const [step, badness, pauseMs] of steps) {
        perform(step, this.#line(badness === 0));
        // Some pauses put the next step into a run.
        if (pauseMs < 10) await Bun.sleep(pauseMs);
      }
      if (reload < 4) this.#reload(reload, manifestFirst);
      const verdict = await ask();
      const faults = this.#faultsOf(verdict);
      this.counts.rounds++;
      if (!verdict.ok) this.counts.failures++;
      if (faults.length > 0) wrong.push(`round ${this.counts.rounds} of seed ${seed}: ${faults.join("; ")}`);
    }
    return wrong;
  }

  /** All lines have one length, so a file's size seldom tells that it has changed. */
  #line(bad: boolean): string {
    return `${bad ? "bad" : "ok "} ${String(++this.#writes).padStart(8, "0")}\n`;
  }

  /** Renames a rule, or gives it other files and writes one of those, in either order, as a checkout would. */
  #reload(choice: number, manifestFirst: boolean): void {
    const lister = this.#listers[choice % 2] as Lister;
    this.counts.reloads++;
    if (choice < 2) lister.name = `${lister.folder}-${this.counts.reloads}`;
    else lister.extension = lister.extension === "q" ? "r" : "q";
    if (manifestFirst) this.#writeManifest();
    if (choice >= 2) writeFileSync(`${this.#root}/${lister.folder}/a.${lister.extension}`, this.#line(false));
    if (!manifestFirst) this.#writeManifest();
  }

  #writeManifest(): void {
    const listers = this.#listers.map(({ folder, name, extension }) => ({
      name,
      files: [`${folder}/**/*.${extension}`],
      script: `${listingScript(folder, extension)} >mid/${folder}; ! grep -q :bad mid/${folder}`,
    }));
    const copier = (name: string): object => ({ name, files: ["mid/*"], script: `cat mid/* >out/${name}` });
    const watch = [{ ...copier("ordered"), after: listers.map(({ name }) => name) }, copier("loose"), ...listers];
    writeFileSync(`${this.#root}/gel.toml`, stringify({ watch }));
  }

  #faultsOf({ ok, rules }: Verdict): string[] {
    const root = this.#root;
    const faults: string[] = [];
    const expected: Record<string, string> = { loose: "ok", ordered: "ok" };
    for (const { folder, name, extension } of this.#listers) {
      const truth = trueListing(root, folder, extension);
      faults.push(...differences(linesOf(`${root}/mid/${folder}`), truth).map((fault) => `mid/${folder} ${fault}`));
      expected[name] = truth.some((line) => line.includes(":bad")) ? "failed" : "ok";
      if (expected[name] === "failed") expected.ordered = "blocked";
    }
    const states = Object.fromEntries(rules.map(({ name, state }) => [name, state]));
    if (!Bun.deepEquals(states, expected) || ok !== (expected.ordered === "ok")) {
      faults.push(`the verdict is ${JSON.stringify({ ok, ...states })}, and not ${JSON.stringify(expected)}`);
    }
    const read = (path: string): string => readFileSync(`${root}/${path}`, "utf8");
    for (const name of ["loose", "ordered"].filter((each) => expected[each] === "ok")) {
      if (read(`out/${name}`) !== read("mid/one") + read("mid/two")) faults.push(`out/${name} is stale`);
    }
    return faults;
  }
}
