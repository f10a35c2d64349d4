import { type ConvertFns, dlopen, type FFIFunction } from "bun:ffi";

const MUSL = `libc.musl-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so.1`;
const LIBRARIES = process.platform === "darwin" ? ["libSystem.B.dylib"] : ["libc.so.6", "libutil.so.1", MUSL];

type Signatures = Record<string, FFIFunction>;

/** Returns a function that gives these functions of the C library, or `null`. Every caller must have a fallback for that. */
export function lazyLibc<const Wanted extends Signatures>(wanted: Wanted): () => ConvertFns<Wanted> | null {
  let functions: ConvertFns<Wanted> | null | undefined;
  return () => {
    for (const library of functions !== undefined || process.platform === "win32" ? [] : LIBRARIES) {
      try {
        functions ??= dlopen(library, wanted).symbols;
      } catch {
        // This system has no library of that name, so the next name is tried.
      }
    }
    functions ??= null;
    return functions;
  };
}
