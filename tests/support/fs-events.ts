import { watch } from "node:fs";
import { dirname } from "node:path";

const LATENCY_MS = 50;
/** Bun starts the stream on another thread, after `fs.watch` has returned. */
const START_MS = 10;
const MOST_PATHS = 4096;

/**
 * A model of `fs.watch` under Bun on macOS, fed by the events of Linux. It follows Bun's source:
 *
 * - All watches share one stream, which is made anew, from "now", whenever a watch opens or closes.
 * - Events wait 50 ms, and those for one path become one, which is a rename if any of them ever was.
 * - A stream of more than 4,096 paths gives nothing, and events that the system drops (`dropping`) are never told of.
 * - Nothing is said of the watched folder itself.
 */
export function fsEvents() {
  let stream = { stop() {} };
  const everRenamed = new Set();

  function newStream() {
    stream.stop();
    model.streams++;
    const [sources, waiting, running] = [[], new Map(), Promise.withResolvers()];
    let timer = setTimeout(start, START_MS);
    stream = {
      running: running.promise,
      stop() {
        clearTimeout(timer);
        for (const source of sources) source.close();
      },
    };

    function start() {
      for (const entry of model.watches.size > MOST_PATHS ? [] : model.watches) {
        try {
          sources.push(watch(entry.folder, { recursive: true }, (kind, path) => collect(entry, kind, path)));
          sources.at(-1).on("error", () => {});
        } catch {
          // The folder is gone, which FSEvents does not mind.
        }
      }
      running.resolve();
    }

    function collect(entry, kind, path) {
      if (model.dropping || !path || (!entry.recursive && dirname(path) !== ".")) return;
      const key = `${entry.folder}/${path}`;
      if (kind === "rename") everRenamed.add(key);
      if (waiting.size === 0) timer = setTimeout(deliver, LATENCY_MS);
      waiting.getOrInsert(entry, new Map()).set(key, path);
    }

    function deliver() {
      const batch = [...waiting];
      waiting.clear();
      for (const [{ listener }, paths] of batch) {
        for (const [key, path] of paths) listener(everRenamed.has(key) ? "rename" : "change", path);
      }
    }
  }

  const model = {
    watches: new Set(),
    /** How many streams have been made. */
    streams: 0,
    dropping: false,
    started: () => stream.running,
    watch(folder, { recursive }, listener) {
      const entry = { folder, recursive, listener };
      model.watches.add(entry);
      newStream();
      const handle = { on: () => handle, close: () => model.watches.delete(entry) && newStream() };
      return handle;
    },
  };
  return model;
}
