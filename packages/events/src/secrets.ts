import type { Sink } from "./stream.ts";

/** Replacing anything shorter would garble ordinary words. */
const SHORTEST_HIDDEN = 8;
const PRINTED_FIELDS = ["text", "message", "file", "hint", "output"];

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
      if (event.type === "run.output" && secret.has(event.run)) return;
      const hidden = token() ?? "";
      if (event.type === "run.output") sink.write(event.text.includes(hidden) ? hideToken(event, hidden) : event);
      else sink.write(event.type === "run.finished" ? hideToken(event, hidden) : event);
    },
  };
}

/** A copy of plain data, without the token in the fields that hold what a script has printed. */
export function hideToken<Data>(data: Data, token: string): Data {
  if (token.length < SHORTEST_HIDDEN) return data;
  return JSON.parse(JSON.stringify(data), (key, value) =>
    typeof value === "string" && PRINTED_FIELDS.includes(key) ? value.replaceAll(token, "[token]") : value,
  );
}
