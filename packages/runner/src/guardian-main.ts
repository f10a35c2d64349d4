/** What the guardian's shell runs once gel-watch has died without ending its scripts. */
import { receivedRecords } from "./guardian.ts";
import { processClock } from "./process-table.ts";
import { ProcessTree } from "./process-tree.ts";

for (const record of receivedRecords()) {
  // A script that gel-watch had not collected kept its ids until a moment ago. Now they can be freed at any time.
  const sessionSeenAt = record.sessionSeenAt ?? processClock();
  void new ProcessTree({ ...record, sessionSeenAt }).end();
}
