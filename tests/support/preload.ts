import { afterAll, afterEach } from "bun:test";
import { removeBuild } from "./build.ts";
import { cleanUp } from "./cleanup.ts";

afterEach(cleanUp);
afterAll(removeBuild);
