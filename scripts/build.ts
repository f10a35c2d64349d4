/** Bundles the command, its workers, its small programs and the client into `dist`, here or in the folder given. `bun pm pack` runs this. */
import { rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { AS_BYTECODE, CHECKOUT, MAIN, PROGRAMS, SOURCES, WORKERS } from "./bundle.ts";

const outdir = join(process.argv[2] ?? CHECKOUT, "dist");

/** The emulator is loaded with `require`, at which Bun does not split. Inside a piece, each start would have to read it. */
const emulatorApart: Bun.BunPlugin = {
  name: "emulator-apart",
  setup: (build) =>
    void build.onResolve({ filter: /^@xterm\/headless$/ }, () => ({ path: "./emulator.js", external: true })),
};

/**
 * `import()` would start the loader for ES modules and a thread, which the pieces do not need. And the bundler would make
 * a getter for each export, though no piece changes what it exports. So the source must have no `export let`.
 */
function forCommonJs(piece: string): string {
  if (piece.includes("__esm("))
    throw new Error("an ES module is loaded with require, so its exports would be set too late");
  const asObject = (names: string): string => names.replace(/([\w$]+) as ([\w$]+)/g, "$2: $1");
  return piece
    .replace(/\bimport\(("\.\/[^"]+")\)/g, "Promise.resolve().then(() => require($1))")
    .replace(/^export \{([^}]*)\};$/gm, (_, names) => `Object.assign(BUNDLE_MODULE.exports, {${asObject(names)}});`);
}

rmSync(outdir, { recursive: true, force: true });
// Bun splits only ES modules. So the code is split first, which keeps all that watching does not need out of its
// start, and each piece then becomes bytecode by itself.
const naming = { entry: "[name]-[hash].js", chunk: "[name]-[hash].js" };
const plugins = [...SOURCES.plugins, emulatorApart];
const { outputs } = await Bun.build({
  ...SOURCES,
  entrypoints: [MAIN],
  splitting: true,
  minChunkSize: 16384,
  naming,
  plugins,
});
// Bun keeps shared code inside the entry point only if its name has a hash. That is one file fewer to load at the start,
// so it is built with a hash and then renamed to main.js.
const entry = basename(outputs.find(({ kind }) => kind === "entry-point")?.path ?? "");
const pieces = join(outdir, "pieces");
for (const output of outputs) {
  const path = join(pieces, output.path.replace(entry, "main.js"));
  await Bun.write(path, forCommonJs(await output.text()).replaceAll(entry, "main.js"));
  await Bun.build({ ...AS_BYTECODE, entrypoints: [path], target: "bun", external: ["*"], outdir });
}
rmSync(pieces, { recursive: true });
await Bun.build({ ...SOURCES, ...AS_BYTECODE, entrypoints: [...WORKERS, ...PROGRAMS], outdir });
const emulator = Bun.resolveSync("@xterm/headless", CHECKOUT);
await Bun.build({ ...SOURCES, ...AS_BYTECODE, entrypoints: [emulator], outdir, naming: "emulator.js" });
writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
