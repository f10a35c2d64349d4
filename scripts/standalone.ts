/** The standalone executable's entry point. There is no other file for the guardian to run, so it runs this one too. */
if (process.argv[2] === "__guardian") void import("../packages/runner/src/guardian-main.ts");
else void import("../apps/cli/src/main.ts");
