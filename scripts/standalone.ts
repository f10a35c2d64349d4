/** The standalone executable's entry point. There is no other file for the guardian or a matcher to run, so they run this one too. */
if (process.argv[2] === "__guardian") void import("../packages/runner/src/guardian-main.ts");
else if (process.argv[2] === "__matcher") void import("../packages/engine/src/output/matcher-main.ts");
else void import("../apps/cli/src/main.ts");
