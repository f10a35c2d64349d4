/** `bun run schema` writes gel.schema.json. A test fails when it is out of date. */
import { join } from "node:path";
import { manifestJsonSchema } from "../packages/config/src/manifest/json-schema.ts";

await Bun.write(join(import.meta.dir, "../gel.schema.json"), `${JSON.stringify(manifestJsonSchema(), null, 2)}\n`);
