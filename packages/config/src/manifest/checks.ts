import * as z from "zod/mini";
import { DURATION_PATTERN, parseDuration } from "../duration.ts";

const text = () => z.string().check(z.refine((value) => !value.includes("\0")));
const filled = () => text().check(z.minLength(1));
const whole = (least: number) => z.int().check(z.minimum(least));

function listOf(item: z.ZodMiniString<string>) {
  return z.pipe(
    z.union([item, z.array(item)]),
    z.transform((value) => [value].flat()),
  );
}

function milliseconds(least: number) {
  const written = z.union([whole(least), z.string().check(z.regex(DURATION_PATTERN))]);
  return z.pipe(
    written.check(z.refine((value) => (parseDuration(value) ?? -1) >= least)),
    z.transform((value) => parseDuration(value) ?? least),
  );
}

export const checks = {
  text,
  filled,
  whole,
  milliseconds,
  flag: () => z.boolean(),
  globs: () => listOf(text()),
  onBusy: () => z.enum(["queue", "restart"]),
  settingNames: () => listOf(z.string().check(z.regex(/^[A-Za-z_][A-Za-z0-9_]*$/))),
  poll: () => z.union([z.boolean(), milliseconds(1)]),
  command: () => z.array(filled()).check(z.minLength(1)),
};
