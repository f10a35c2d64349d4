import type { Diagnostic } from "@gel-watch/events";

/** One line of `verify` or of `check --database`. */
export interface Check {
  name: string;
  state: "ok" | "warning" | "failed" | "skipped";
  message: string;
  diagnostics?: Diagnostic[];
  remedy?: string;
}

export type CheckOutcome = Omit<Check, "name">;

/** Each check needs the ones before it, so those for which there is no outcome are skipped. */
export async function checklist(names: string[], outcomes: AsyncIterable<CheckOutcome>): Promise<Check[]> {
  const found = await Array.fromAsync(outcomes);
  return names.map((name, at) => ({ name, ...(found[at] ?? { state: "skipped", message: "not checked" }) }));
}
