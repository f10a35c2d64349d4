import { lstatSync, readlinkSync } from "node:fs";
import { dirname, isAbsolute, join, parse, sep } from "node:path";
import { onDisk } from "./names.ts";

/** The kernel gives up at the same count. */
const MOST_HOPS = 40;

export interface Resolution {
  /** Where the link ends, if that exists and is inside the root. */
  target?: string;
  /** Set where the link ends at something outside the root. */
  leaves?: true;
  /** Each name on the way. A change to any of them changes what the link means, with no event in its own folder. */
  way: { folder: string; name: string }[];
}

/** Follows a symlink a name at a time. `root` and `folder` must be free of symlinks. */
export function resolveLink(root: string, folder: string, link: string): Resolution {
  const inside = (path: string): boolean => `${path}${sep}`.startsWith(root.endsWith(sep) ? root : root + sep);
  const way: Resolution["way"] = [];
  const ahead = [link];
  let at = folder;
  let hops = 0;
  try {
    for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
      if (name === "" || name === ".") continue;
      if (name === "..") {
        at = dirname(at);
        continue;
      }
      if (hops > 0 && inside(at)) way.push({ folder: at, name });
      const next = join(at, name);
      if (!lstatSync(onDisk(next)).isSymbolicLink()) at = next;
      else if (++hops > MOST_HOPS) return { way };
      else {
        const target = readlinkSync(onDisk(next));
        const top = isAbsolute(target) ? parse(target).root : "";
        at = top || at;
        ahead.unshift(...target.slice(top.length).split(sep));
      }
    }
  } catch {
    return { way };
  }
  return inside(at) ? { target: at, way } : { leaves: true, way };
}
