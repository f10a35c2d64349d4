import { relative, resolve } from "node:path";
import type { Diagnostic } from "@gel-watch/events";
import { attempt } from "@gel-watch/files";

/** Gives an error's file from the user's own folder, where an editor will look, and not from the project's root. */
export function fromHere(diagnostic: Diagnostic, root: string): Diagnostic {
  if (diagnostic.file === null) return diagnostic;
  const file = resolve(root, diagnostic.file);
  // The folder in which we were started may have been removed.
  return { ...diagnostic, file: attempt(() => relative(process.cwd(), file)) ?? file };
}
