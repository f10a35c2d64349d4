import { join } from "node:path";
import { BUNDLE, WORKER } from "./bundle.ts";

/** Builds the standalone executable, with Bun, the worker and the dashboard inside. For another system, Bun downloads its own build. */
export async function compile(outfile: string, target?: string): Promise<void> {
  await Bun.build({
    entrypoints: [join(import.meta.dir, "standalone.ts"), WORKER],
    ...BUNDLE,
    compile: {
      outfile,
      ...(target && { target: target as Bun.Build.CompileTarget }),
      // As the launcher's flags do: the project's files must not reach gel-watch or its scripts.
      autoloadDotenv: false,
      autoloadBunfig: false,
    },
  });
}
