import { setDefaultTimeout } from "bun:test";

/** A factor for the time limits, for tests under an emulator. */
const PATIENCE = Number(process.env.PATIENCE ?? 1);
const GIVE_UP_MS = 25_000 * PATIENCE;

/** Only a bound on a test that hangs. Bun keeps it for one file, so each file with slow tests calls this. */
export function bePatient() {
  setDefaultTimeout(120_000 * PATIENCE);
}

/** Resolves with the first truthy result of `probe`, for things that announce themselves in no other way. */
export async function until(probe, explain = () => `${probe}`) {
  const deadline = performance.now() + GIVE_UP_MS;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`never happened: ${explain()}`);
    await Bun.sleep(5);
  }
}
