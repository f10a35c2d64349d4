import { test } from "bun:test";

/** Whether a test can use these programs. In CI it has to, so that a missing one fails and is not passed over. */
export function canUse(...programs) {
  return !!process.env.CI || programs.every((program) => Bun.which(program));
}

/** `test`, or `test.skip` on a machine that lacks one of these programs. */
export function testWith(...programs) {
  return canUse(...programs) ? test : test.skip;
}

/** Goes in front of a command that must not read or write what its mode forbids, which root otherwise can. */
export const WITHOUT_ROOTS_RIGHTS =
  process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : [];
