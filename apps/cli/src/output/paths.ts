import { relative, resolve } from "node:path";
import type { Diagnostic } from "@gel-watch/events";

/** Gives an error's file from the user's own folder, where an editor will look, and not from the project's root. */
export function fromHere(diagnostic: Diagnostic, root: string): Diagnostic {
  if (diagnostic.file === null) return diagnostic;
  const file = resolve(root, diagnostic.file);
  try {
    return { ...diagnostic, file: relative(process.cwd(), file) };
  } catch {
    // The folder in which we were started has been removed.
    return { ...diagnostic, file };
  }
}
