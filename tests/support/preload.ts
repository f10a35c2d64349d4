import { afterAll, afterEach } from "bun:test";
import { removeBuild } from "./build.ts";
import { cleanUp } from "./cleanup.ts";

// A real server can take long to drop a branch, and a busy machine to remove thousands of folders.
afterEach(cleanUp, 120_000);
afterAll(removeBuild, 120_000);
