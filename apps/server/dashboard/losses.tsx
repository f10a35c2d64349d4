import type { Loss } from "@gel-watch/events";
import { describeLosses, lossAmount } from "@gel-watch/text";
import type { JSX } from "preact";
import { ShortList } from "./short-list.tsx";

/** "2 values of User.email" for one loss, and such as "3 objects and 40 values, in 16 places" for several. */
export function totalOf(losses: Loss[]): string {
  if (losses.length === 1) return describeLosses(losses);
  const totals = [...Map.groupBy(losses, ({ subject }) => subject.includes(".")).values()].map((some) =>
    lossAmount({ subject: some[0]?.subject ?? "", count: some.reduce((sum, { count }) => sum + count, 0) }),
  );
  return `${totals.join(" and ")}, in ${losses.length} places`;
}

/** What a total is made of, the largest first. */
export function Losses({ losses }: { losses: Loss[] }): JSX.Element | null {
  if (losses.length < 2) return null;
  const items = losses.toSorted((a, b) => b.count - a.count).map((loss) => describeLosses([loss]));
  return <ShortList label="Losses" class="losses" most={7} items={items} />;
}
