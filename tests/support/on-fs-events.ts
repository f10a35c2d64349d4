/** Given to `bun --preload`, this makes gel-watch's source watch as it does on macOS, through the model of FSEvents. */
import { recursiveBackend } from "../../packages/watcher/src/recursive.ts";
import { fsEvents } from "./fs-events.ts";

const model = fsEvents();

Bun.plugin({
  name: "on-fs-events",
  setup(build) {
    build.onLoad({ filter: /watcher\/src\/system\.ts$/ }, () => ({
      loader: "object",
      exports: { systemBackend: (root) => recursiveBackend(root, model.watch) },
    }));
  },
});

// The test reads this, to be sure that the model was used and that no watch was opened or closed meanwhile.
process.on("SIGUSR2", () => console.error(`${model.streams} stream`));
