import * as z from "zod/mini";
import { DURATION_PATTERN, parseDuration } from "../duration.ts";

export const text = () => z.string().check(z.refine((value) => !value.includes("\0")));
export const filled = () => text().check(z.minLength(1));
export const whole = (least: number) => z.int().check(z.minimum(least));
export const flag = () => z.boolean();
export const globs = () => listOf(text());
export const onBusy = () => z.enum(["queue", "restart"]);
export const settingNames = () => listOf(z.string().check(z.regex(/^[A-Za-z_][A-Za-z0-9_]*$/)));
export const poll = () => z.union([z.boolean(), milliseconds(1)]);
export const command = () => z.array(filled()).check(z.minLength(1));

function listOf(item: z.ZodMiniString<string>) {
  return z.pipe(
    z.union([item, z.array(item)]),
    z.transform((value) => [value].flat()),
  );
}

export function milliseconds(least: number) {
  const written = z.union([whole(least), z.string().check(z.regex(DURATION_PATTERN))]);
  return z.pipe(
    written.check(z.refine((value) => (parseDuration(value) ?? -1) >= least)),
    z.transform((value) => parseDuration(value) ?? least),
  );
}
