#!/bin/sh
":" /*
# This file is a shell script and JavaScript at once. A shell runs this comment and becomes Bun, so that Node.js is
# neither started nor needed where Bun is on PATH. Yarn 4 gives the file to Node.js, which runs the last line instead.

# This folder is found without starting a process, if the file is called by its own path or from node_modules/.bin.
GEL_WATCH_BIN=${0%/*}
[ -L "$0" ] && GEL_WATCH_BIN=$GEL_WATCH_BIN/../gel-watch/apps/cli/bin
[ "$0" -ef "$GEL_WATCH_BIN/gel-watch.js" ] || GEL_WATCH_BIN=$(dirname "$(readlink -f "$0")")

# The flags keep the project's .env and bunfig.toml out of gel-watch, and so out of its scripts. See BUN_FLAGS.
set -- --no-env-file --env-file= "--config=$GEL_WATCH_BIN/empty.toml" "$GEL_WATCH_BIN/start.js" "$@"
hash bun 2>&- && exec bun "$@"

hash node 2>&- || { echo "error: gel-watch needs Node.js or Bun on PATH" >&2; exit 2; }
GEL_WATCH_BUN=$(node "$GEL_WATCH_BIN/print-bun.js") && exec "$GEL_WATCH_BUN" "$@"
exit 2
*/
import "./gel-watch-node.js";
