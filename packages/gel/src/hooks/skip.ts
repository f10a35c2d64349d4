import { UserError } from "@gel-watch/problems";

/** Whether `GEL_SKIP_HOOKS` is on, read as `gel` reads it. */
export function skipsHooksByEnvironment(): boolean {
  const value = process.env.GEL_SKIP_HOOKS ?? "";
  if (/^(1|true|0|false|)$/i.test(value)) return /^(1|true)$/i.test(value);
  const remedy = "Set it to 1 or true to skip hooks, or to 0 or false to run them.";
  throw new UserError([{ message: `GEL_SKIP_HOOKS is "${value}", which is neither true nor false`, remedy }]);
}
