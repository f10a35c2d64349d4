const MUSL = `libc.musl-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so.1`;
const C_LIBRARIES = { darwin: ["libSystem.B.dylib"], win32: ["msvcrt.dll"] }[process.platform] ?? ["libc.so.6", MUSL];

/**
 * The environment that this process was started with. Under `bun gel-watch.js`, Bun has added the project's `.env` to
 * `process.env`. It has not told the C library, so the names that are unknown there are left out.
 * @returns {Record<string, string | undefined>}
 */
export function givenEnvironment() {
  for (const library of process.versions.bun ? C_LIBRARIES : []) {
    try {
      const { dlopen } = import.meta.require("bun:ffi");
      const { getenv } = dlopen(library, { getenv: { args: ["ptr"], returns: "ptr" } }).symbols;
      return Object.fromEntries(Object.entries(process.env).filter(([name]) => getenv(Buffer.from(`${name}\0`))));
    } catch {
      // This system has no library of that name, so the next name is tried.
    }
  }
  return process.env;
}
