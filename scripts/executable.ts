import { join } from "node:path";
import { AS_BYTECODE, SOURCES, WORKERS } from "./bundle.ts";

/** Builds the standalone executable, with Bun, the workers and the dashboard inside. For another system, Bun downloads its own build. */
export async function compile(outfile: string, target?: string): Promise<void> {
  await Bun.build({
    entrypoints: [join(import.meta.dir, "standalone.ts"), ...WORKERS],
    ...SOURCES,
    ...AS_BYTECODE,
    compile: {
      outfile,
      ...(target && { target: target as Bun.Build.CompileTarget }),
      // As the launcher's flags do: the project's files must not reach gel-watch or its scripts.
      autoloadDotenv: false,
      autoloadBunfig: false,
    },
  });
}
