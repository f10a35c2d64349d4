import { expect, test } from "bun:test";

const WINTER = "2026-01-15T03:04:05.999Z";
const SUMMER = "2026-07-15T22:40:59.000Z";
const ZONE = "/usr/share/zoneinfo/Australia/Adelaide";
const IN_ADELAIDE = "13:34:05 08:10:59\n";

/** Gives a command a zone of the system's own, as /etc/localtime. */
const WITH_ZONE = ["unshare", "-rm", "sh", "-ec", `mount --bind ${ZONE} /etc/localtime; exec "$@"`, "sh"];
const canSetZone = Bun.which("unshare") && Bun.spawnSync([...WITH_ZONE, "true"]).success;

function shown(env, prefix = []) {
  const code = `import { timeOfDay } from "./time-of-day.ts";
    console.log(timeOfDay(new Date("${WINTER}")), timeOfDay(new Date("${SUMMER}")));`;
  const options = { cwd: import.meta.dir, env: { PATH: process.env.PATH, ...env } };
  return Bun.spawnSync([...prefix, process.execPath, "-e", code], options).stdout.toString();
}

test.skipIf(!canSetZone)("the time is that of the system's zone, in summer and in winter", () => {
  expect(shown({}, WITH_ZONE)).toBe(IN_ADELAIDE);
});

test("a zone that TZ names is known even where the system has no file for it", () => {
  expect(shown({ TZ: "Australia/Adelaide", TZDIR: "/nonexistent" })).toBe(IN_ADELAIDE);
});
