/** `bun run compile [FILE] [TARGET]` builds one standalone executable. */
import { resolve } from "node:path";
import { compile } from "./executable.ts";

const [outfile = "gel-watch", target] = process.argv.slice(2);

await compile(resolve(outfile), target);
console.log(`Wrote ${resolve(outfile)}`);
