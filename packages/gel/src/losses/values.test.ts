import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { countMissing } from "./values.ts";

test("a value is missing as often as the first list has it more than the second", () => {
  const list = fc.array(fc.bigInt(0n, 5n));
  const sorted = (values) => BigUint64Array.from(values).sort();
  const holds = (before, after) => {
    const left = Map.groupBy(after, (value) => value);
    const missing = before.filter((value) => left.get(value)?.pop() === undefined);
    expect(countMissing(sorted(before), sorted(after))).toBe(missing.length);
  };
  fc.assert(fc.property(list, list, holds), { seed: 1 });
});
