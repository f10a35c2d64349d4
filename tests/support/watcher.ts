import { Watcher } from "../../packages/watcher/src/watcher.ts";
import { afterTest } from "./cleanup.ts";
import { until } from "./until.ts";

export const scopeOf = (pattern) => {
  const scope = { enter: (name) => (name === "skip" ? undefined : scope), wants: (name) => pattern.test(name) };
  return scope;
};

/** A started `Watcher` of the files that end in `.q`. */
export async function watch(folder, options) {
  const it = { changes: [], troubles: [] };
  const watcher = new Watcher({
    root: folder.root,
    scope: scopeOf(/\.q$/),
    onChanges: (changes) => it.changes.push(...changes),
    onTrouble: ({ code }) => it.troubles.push(code),
    ...options,
  });
  afterTest(() => watcher.close());
  await watcher.start();
  return Object.assign(it, {
    watcher,
    /** The paths reported since the last call. A last file is written and waited for, so that none is still on its way. */
    async take() {
      const last = `last-${Math.random()}.q`;
      folder.write(last);
      await until(() => it.changes.some(({ path }) => path === last));
      await watcher.flushChanges();
      return [...new Set(it.changes.splice(0).map(({ path }) => path))]
        .filter((path) => !path.startsWith("last-"))
        .sort();
    },
  });
}
