/** Bundles the command, its worker and its small programs into `dist`, here or in the folder given. `bun pm pack` runs this. */
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUNDLE, CHECKOUT, MAIN, PROGRAMS, WORKER } from "./bundle.ts";

const outdir = join(process.argv[2] ?? CHECKOUT, "dist");

rmSync(outdir, { recursive: true, force: true });
await Bun.build({ ...BUNDLE, entrypoints: [MAIN, WORKER, ...PROGRAMS], outdir });
writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
