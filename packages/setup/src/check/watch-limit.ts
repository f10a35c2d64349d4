import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import type { Project } from "@gel-watch/config";
import { compileGlob, escapeGlob } from "@gel-watch/config";
import { countFolders } from "@gel-watch/engine";
import { contentOf } from "@gel-watch/files";
import type { Check } from "@gel-watch/gel";
import { counted, withCommas } from "@gel-watch/text";

/** Linux gives each user a number of watches, and each watched folder takes one. */
export function checkWatchLimit(project: Project): Check {
  const name = "watches";
  if (project.settings.pollMs !== undefined)
    return { name, state: "ok", message: "none needed, since the poll setting is on" };
  const limit = Number(contentOf("/proc/sys/fs/inotify/max_user_watches"));
  if (Number.isNaN(limit)) return { name, state: "skipped", message: "this system tells of no limit" };
  const schema = project.schemaDir.startsWith("..")
    ? []
    : [compileGlob(`${escapeGlob(project.schemaDir)}/**`, { roots: [] })];
  return judgeWatches(
    countFolders(project, [...project.rules, { globs: schema, essential: true }]),
    watchesInUse(),
    limit,
  );
}

export function judgeWatches(needed: number, inUse: number, limit: number): Check {
  const message = `${counted(needed, "folder")} to watch; ${withCommas(inUse)} of the system's ${withCommas(limit)} watches are in use`;
  if (needed + inUse <= limit) return { name: "watches", state: "ok", message };
  const raised = Math.max(524_288, 2 * (needed + inUse));
  const remedy = `The rest would be polled. Run \`sudo sysctl fs.inotify.max_user_watches=${raised}\`, or ignore large folders.`;
  return { name: "watches", state: "warning", message, remedy };
}

/** By this user's processes, such as editors and dev servers. */
function watchesInUse(): number {
  let count = 0;
  for (const pid of readdirSync("/proc").filter((entry) => /^\d+$/.test(entry))) {
    try {
      if (statSync(`/proc/${pid}`).uid !== process.getuid?.()) continue;
      for (const descriptor of readdirSync(`/proc/${pid}/fd`)) {
        if (readlinkSync(`/proc/${pid}/fd/${descriptor}`) !== "anon_inode:inotify") continue;
        count += readFileSync(`/proc/${pid}/fdinfo/${descriptor}`, "latin1").match(/^inotify /gm)?.length ?? 0;
      }
    } catch {
      // It has ended, or closed a file, while we looked.
    }
  }
  return count;
}
