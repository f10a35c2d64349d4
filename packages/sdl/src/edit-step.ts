import type { Declaration } from "./declarations.ts";
import { isComputed, spell } from "./declarations.ts";
import { unquoted } from "./tokens.ts";

export type EditStep = {
  /** As the new schema has it, unless it is dropped. */
  subject: Declaration;
  /** The type and the pointers that it is inside of. */
  within: Declaration[];
} & (
  | { action: "create" | "drop" | "make optional" | "make required" | "convert" }
  | { action: "extend enum"; isAtEnd: boolean }
  /** `bases` are as they are written. They go before the base that is named `next`, or else last. */
  | { action: "add bases"; bases: string[]; next: string | undefined }
);

/** Thrown where the edit has to be left to the server. */
export class LeftToServer extends Error {}

export function ensure(condition: unknown): void {
  if (!condition) throw new LeftToServer();
}

export function keyOf({ kind, module, name, spelling }: Declaration): string {
  // Functions can share a name.
  return JSON.stringify([kind, module, kind === "other" ? spelling : name]);
}

/** The names after `extending`, as they are written. */
export function basesOf({ rest }: Declaration): string[] {
  ensure(rest.length === 0 || rest[0]?.text.toLowerCase() === "extending");
  return spell(rest.slice(1)).replaceAll(" :: ", "::").split(" , ").filter(Boolean);
}

export function nameIn(base: string): string {
  return unquoted(base.split("::").at(-1) ?? "");
}

export function isReferable({ kind }: Declaration): boolean {
  return kind === "type" || kind === "scalar" || kind === "pointer";
}

export function mayHoldData(declaration: Declaration): boolean {
  return isReferable(declaration) && !isComputed(declaration);
}
