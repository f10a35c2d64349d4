import { Runs } from "@gel-watch/engine";
import { EventStream, withoutSecrets } from "@gel-watch/events";
import { Pool } from "@gel-watch/runner";
import type { Display } from "./output/display.ts";
import { Logfile } from "./output/logfile.ts";
import { Shutdown } from "./process/shutdown.ts";
import { suspendWithScripts } from "./process/suspend.ts";

/** What every command that runs something has: the pool, the event stream, its sinks, and a way to end. */
export interface Runtime {
  runs: Runs;
  display: Display;
  logfile: Logfile;
  shutdown: Shutdown;
}

export function createRuntime(display: Display): Runtime {
  const events = new EventStream();
  const pool = new Pool();
  suspendWithScripts(pool);
  const logfile = new Logfile(events);
  // The logfile first: whoever has seen an event on stdout can count on finding it there.
  events.add(withoutSecrets(logfile, () => logfile.token));
  events.add(display.sink);
  const runs = new Runs(events, pool, display.terminal);
  display.onResize?.((size) => runs.resize(size));
  return {
    runs,
    display,
    logfile,
    shutdown: new Shutdown(() => pool.killAtOnce()),
  };
}
