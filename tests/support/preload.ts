import { afterAll, afterEach, setDefaultTimeout } from "bun:test";
import { removeBuild } from "./build.ts";
import { cleanUp } from "./cleanup.ts";

// Only a bound on a test that hangs: no test waits for time to pass.
setDefaultTimeout(60_000);
afterEach(cleanUp);
afterAll(removeBuild);
