/** `bun run compile [FILE] [TARGET]` builds the standalone executable, with Bun, the workers and the dashboard inside. */
import { join, resolve } from "node:path";
import { AS_BYTECODE, SOURCES, WORKERS } from "./bundle.ts";

const [outfile = "gel-watch", target] = process.argv.slice(2);

await Bun.build({
  entrypoints: [join(import.meta.dir, "standalone.ts"), ...WORKERS],
  ...SOURCES,
  ...AS_BYTECODE,
  compile: {
    outfile: resolve(outfile),
    ...(target && { target: target as Bun.Build.CompileTarget }),
    // As the first line of the installed command does: the project's files must not reach gel-watch or its scripts.
    autoloadDotenv: false,
    autoloadBunfig: false,
    execArgv: ["--no-env-file"],
  },
});
console.log(`Wrote ${resolve(outfile)}`);
