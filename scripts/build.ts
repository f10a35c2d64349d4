/** Bundles the command, its worker and the client into `dist`, here or in the folder given. `bun pm pack` runs this. */
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { AS_BYTECODE, CHECKOUT, SOURCES } from "./bundle.ts";

const outdir = join(process.argv[2] ?? CHECKOUT, "dist");

rmSync(outdir, { recursive: true, force: true });
// Bun splits only ES modules. So the code is split first, which keeps all that watching does not need out of its
// start, and each piece then becomes bytecode by itself.
const pieces = join(outdir, "pieces");
const { outputs } = await Bun.build({ ...SOURCES, splitting: true, outdir: pieces });
for (const { path } of outputs)
  await Bun.build({ ...AS_BYTECODE, entrypoints: [path], target: "bun", external: ["*"], outdir });
rmSync(pieces, { recursive: true });
await Bun.build({ entrypoints: [join(CHECKOUT, "packages/events/src/client.ts")], outdir, naming: "[name].mjs" });
writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
