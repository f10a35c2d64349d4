/** Takes back what `prepack.js` has done. */
import { renameSync, rmSync } from "node:fs";

renameSync(".package.json.orig", "package.json");
rmSync("dist", { recursive: true });
