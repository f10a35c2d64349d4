const MUSL = `libc.musl-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so.1`;
const LIBRARIES = process.platform === "darwin" ? ["libSystem.B.dylib"] : ["libc.so.6", "libutil.so.1", MUSL];

type Signatures = Record<string, import("bun:ffi").FFIFunction>;

type Functions<Wanted extends Signatures> = import("bun:ffi").ConvertFns<Wanted>;

/** Functions of the C library, or `null` where they cannot be had. Every caller must have a fallback. */
export function fromLibc<const Wanted extends Signatures>(wanted: Wanted): Functions<Wanted> | null {
  for (const library of process.platform === "win32" ? [] : LIBRARIES) {
    try {
      return require("bun:ffi").dlopen(library, wanted).symbols;
    } catch {
      // This system has no library of that name, so the next name is tried.
    }
  }
  return null;
}

/** Like `fromLibc`, but nothing is loaded until the first call. */
export function lazyLibc<const Wanted extends Signatures>(wanted: Wanted): () => Functions<Wanted> | null {
  let functions: Functions<Wanted> | null | undefined;
  return () => {
    if (functions === undefined) functions = fromLibc(wanted);
    return functions;
  };
}
