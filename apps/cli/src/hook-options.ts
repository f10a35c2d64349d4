import { type Hooks, readExtraHooks } from "@gel-watch/config";
import { skipsHooksByEnvironment } from "@gel-watch/gel";
import type { Flags } from "./flags.ts";
import { printProblems } from "./output/problems.ts";

/** What `--skip-hooks`, `GEL_SKIP_HOOKS` and `--extend-gel-toml` come to. */
export async function hookOptions(flags: Flags): Promise<{ skipHooks: boolean; extraHooks: Hooks[] }> {
  const extra = flags.extendGelToml === undefined ? undefined : await readExtraHooks(flags.extendGelToml);
  printProblems("warning", extra?.warnings ?? []);
  return { skipHooks: skipsHooksByEnvironment() || flags.skipHooks === true, extraHooks: extra?.hooks ?? [] };
}
