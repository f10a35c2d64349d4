import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import { nameToken } from "@gel-watch/sdl";
import type { SourceFile } from "./files.ts";
import { diagnosticAt } from "./files.ts";
import { outlineOf } from "./script.ts";

/** A diagnostic at the declaration of a type, or of its property or link. The server gives no place for an error in data. */
export function atDeclaration(files: SourceFile[], message: string, type: string, member?: string): Diagnostic {
  const owner = outlineOf(files).declarations.find(({ module, name }) => `${module}::${name}` === type);
  const file = owner && files[owner.file];
  if (!owner || !file) return unplaced(message);
  const pointer = owner.body.find(({ kind, name }) => kind === "pointer" && name === member);
  const token = pointer ? nameToken(pointer) : owner.head[owner.qualifiers.length];
  return diagnosticAt(file, token?.start ?? 0, message);
}
