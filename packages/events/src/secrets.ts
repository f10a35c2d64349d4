import type { Sink } from "./stream.ts";

/** For a sink that stores or sends on what it gets: leaves out the output of `sync` runs, in which `gel` echoes secrets. */
export function withoutSecrets(sink: Sink): Sink {
  const secret = new Set<number>();
  return {
    write(event) {
      if (event.type === "run.started" && event.kind === "sync") secret.add(event.run);
      if (event.type === "run.finished") secret.delete(event.run);
      if (event.type !== "run.output" || !secret.has(event.run)) sink.write(event);
    },
  };
}
