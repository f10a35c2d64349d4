/** `bun run generate` writes the two files that are committed although they are made from others. Tests fail when one is out of date. */
import { join } from "node:path";
import { manifestJsonSchema } from "../packages/config/src/manifest/json-schema.ts";
import { CLIENT, clientJavaScript } from "./client.ts";

await Bun.write(join(import.meta.dir, "../gel.schema.json"), `${JSON.stringify(manifestJsonSchema(), null, 2)}\n`);
await Bun.write(CLIENT, await clientJavaScript());
