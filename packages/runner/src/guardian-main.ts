/** What the guardian's shell runs once gel-watch has died without ending its scripts. */
import { receivedRecords } from "./guardian.ts";
import { processClock } from "./process-table.ts";
import { ProcessTree } from "./process-tree.ts";

for (const record of receivedRecords()) {
  // While gel-watch lived, the pid of a script that it had not reaped could not be reused. That held until just now.
  const sessionSeenAt = record.sessionSeenAt ?? processClock();
  void new ProcessTree({ ...record, sessionSeenAt }).end();
}
