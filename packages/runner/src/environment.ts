import { readFileSync } from "node:fs";

type Environment = Record<string, string | undefined>;

/**
 * The environment for a child: what this process was given, plus `extra`. `undefined` lets Bun pass on the very
 * bytes, which is exact even where they are not UTF-8.
 */
export function childEnvironment(extra?: Environment): Environment | undefined {
  const given = withoutDotenv();
  return extra ? { ...(given ?? process.env), ...extra } : given;
}

/**
 * `bun gel-watch.js` skips the flags on the file's first line, so Bun adds the project's `.env` to `process.env`. Linux
 * still has the environment from before that. Returns `undefined` if it is not needed or cannot be read.
 */
function withoutDotenv(): Environment | undefined {
  if (process.execArgv.includes("--no-env-file")) return undefined;
  try {
    const pairs = readFileSync("/proc/self/environ", "utf8").matchAll(/([^\0=]+)=([^\0]*)\0/g);
    return Object.fromEntries([...pairs].map(([, name, value]) => [name, value]));
  } catch {
    return undefined;
  }
}
