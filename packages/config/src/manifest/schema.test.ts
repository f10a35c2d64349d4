import { expect, test } from "bun:test";
import { RULE_FIELDS, SCHEMA_DIR, SETTING_FIELDS } from "./schema.ts";

const SCALARS = ["", " ", "a", "a\0", "queue", "restart", "5s", true, false, 0, 1, -1, 1.5, 1n, new Date(0), {}];
const VALUES = [...SCALARS, [], ...SCALARS.flatMap((value) => [[value], ["a", value], [[value]]])];

test.each(Object.entries({ ...RULE_FIELDS, ...SETTING_FIELDS, SCHEMA_DIR }).filter(([, field]) => field.isPlain))(
  "a value of %s that is taken without zod is one that zod gives back",
  (_key, { isPlain, schema }) => {
    const plain = VALUES.filter(isPlain);
    expect(plain).not.toBeEmpty();
    expect(plain.map((value) => schema().parse(value))).toEqual(plain);
  },
);
