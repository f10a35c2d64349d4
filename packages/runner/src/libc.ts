import { type ConvertFns, dlopen } from "bun:ffi";
import { attempt } from "@gel-watch/files";

const MUSL = `libc.musl-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so.1`;
/** Before glibc 2.34, `openpty` is in libutil, through which the others are found too. */
const LIBRARIES = process.platform === "darwin" ? ["libSystem.B.dylib"] : ["libc.so.6", "libutil.so.1", MUSL];

const FUNCTIONS = {
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
  fcntl: { args: ["i32", "i32"], returns: "i32" },
  getdtablesize: { returns: "i32" },
  getpgrp: { returns: "i32" },
  getsid: { args: ["i32"], returns: "i32" },
  openpty: { args: ["ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  pipe: { args: ["ptr"], returns: "i32" },
  select: { args: ["i32", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  tcgetpgrp: { args: ["i32"], returns: "i32" },
  waitpid: { args: ["i32", "ptr", "i32"], returns: "i32" },
} as const;

let functions: ConvertFns<typeof FUNCTIONS> | null | undefined;

/** The C library, or `null` where it cannot be loaded. Every caller must have a fallback for that. */
export function libc(): ConvertFns<typeof FUNCTIONS> | null {
  for (const library of functions !== undefined || process.platform === "win32" ? [] : LIBRARIES)
    functions ??= attempt(() => dlopen(library, FUNCTIONS).symbols);
  functions ??= null;
  return functions;
}
