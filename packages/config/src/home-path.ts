import { isAbsolute, join } from "node:path";
import type { Problem } from "@gel-watch/problems";

/**
 * A path with its `~/` expanded. No shell reads a manifest or the value of `--flag=…`, so taken as it stands such a path
 * would make a folder named "~" in the project. What else a shell would expand at the start is a problem.
 */
export function expandHome(path: string): string | Pick<Problem, "message" | "remedy"> {
  const [first = ""] = path.split(process.platform === "win32" ? /[\\/]/ : "/", 1);
  if (first === "~") {
    const home = process.env[process.platform === "win32" ? "USERPROFILE" : "HOME"] ?? "";
    if (isAbsolute(home)) return join(home, path.slice(1));
    return { message: "~ stands for the home folder, and none is set", remedy: "Set HOME, or write the path in full." };
  }
  if (first === path || !/^(?:~.+|\$\w+|\$\{\w+\}|%\w+%)$/.test(first)) return path;
  return {
    message: `${first} is not expanded in a path`,
    remedy: `Begin it with ~/ for your home folder, or write it in full. For a folder of that name, write ./${first}.`,
  };
}
