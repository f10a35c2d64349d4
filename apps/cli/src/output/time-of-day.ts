import { lazyLibc } from "@gel-watch/runner";

const libc = lazyLibc({ localtime_r: { args: ["ptr", "ptr"], returns: "ptr" } });
const seconds = new BigInt64Array(1);
/** A `struct tm`, which begins with the second, the minute and the hour. */
const fields = new Int32Array(16);

/**
 * Such as `09:05:00`, in the local time zone. The C library is asked, because `Date` first loads ICU's zones, which takes
 * 2 ms of the start and 1 MB. A zone that `TZ` names is left to `Date`, since a slim container has no file for it.
 */
export function timeOfDay(date: Date): string {
  seconds[0] = BigInt(Math.floor(date.getTime() / 1000));
  const parts =
    process.env.TZ === undefined && libc()?.localtime_r(seconds, fields)
      ? [fields[2], fields[1], fields[0]]
      : [date.getHours(), date.getMinutes(), date.getSeconds()];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}
