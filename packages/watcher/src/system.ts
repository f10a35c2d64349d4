import type { Backend } from "./backend.ts";
import { nativeBackend } from "./native.ts";
import { recursiveBackend } from "./recursive.ts";

/** Linux has no recursive watch. Bun imitates one with a watch for every folder, those that no glob reaches included. */
export function systemBackend(root: string): Backend {
  return process.platform === "darwin" || process.platform === "win32" ? recursiveBackend(root) : nativeBackend;
}
