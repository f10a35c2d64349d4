import type { Sink } from "./stream.ts";

/** Replacing anything shorter would garble ordinary words. */
const SHORTEST_HIDDEN = 8;

/**
 * For a sink that stores or sends on what it gets. It leaves out the output of `sync` runs, in which `gel` echoes
 * secrets, and hides the feed's token, which a script that prints its environment would show.
 */
export function withoutSecrets(sink: Sink, token: () => string | undefined): Sink {
  const secret = new Set<number>();
  return {
    write(event) {
      if (event.type === "run.started" && event.kind === "sync") secret.add(event.run);
      if (event.type === "run.finished") secret.delete(event.run);
      const hidden = token() ?? "";
      const hide = (text: string): string => text.replaceAll(hidden, "[token]");
      if (event.type === "run.output" && secret.has(event.run)) return;
      if (hidden.length < SHORTEST_HIDDEN) sink.write(event);
      else if (event.type === "run.output") sink.write({ ...event, text: hide(event.text) });
      else if (event.type === "run.finished" && event.diagnostic) {
        const diagnostics = event.diagnostics.map((diagnostic) => ({
          ...diagnostic,
          message: hide(diagnostic.message),
          file: diagnostic.file && hide(diagnostic.file),
        }));
        sink.write({ ...event, diagnostics, diagnostic: diagnostics[0] });
      } else sink.write(event);
    },
  };
}
