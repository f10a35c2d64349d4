/** `bun run bench:database [--write]` measures what watching a real server costs, and what guarding a large branch does. */
import { databaseInput } from "./measures/database-input.ts";
import { largeBranch } from "./measures/large-branch.ts";
import { machine, publish } from "./publish.ts";
import { NO_SERVER, serverVersion } from "./real-project.ts";
import { tables } from "./results.ts";

if (NO_SERVER) {
  console.error(`Cannot measure: ${NO_SERVER}.`);
  process.exit(2);
}

const targets = [...(await databaseInput()), ...(await largeBranch())];
const figures = `${machine()}, Gel ${serverVersion()}.\n\n${tables({ comparisons: [], targets }, "with targets")}`;
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("performance.md", figures, "database figures");
process.exit(0);
