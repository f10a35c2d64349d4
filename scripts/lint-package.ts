/** Runs publint on the tarball that is given. */
import { publint } from "publint";
import { formatMessage } from "publint/utils";

const tarball = await Bun.file(process.argv[2] ?? "").arrayBuffer();
const { messages, pkg } = await publint({ pack: { tarball }, strict: true, level: "warning" });
// publint takes only `#!/usr/bin/env` for a first line. The launcher names /bin/sh, which spares each start a program.
const faults = messages.filter(({ code, path }) => code !== "BIN_FILE_NOT_EXECUTABLE" || path[1] !== "gel-watch");
for (const fault of faults) console.error(formatMessage(fault, pkg));
process.exit(faults.length > 0 ? 1 : 0);
