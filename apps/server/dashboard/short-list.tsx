import type { ComponentChild, JSX } from "preact";
import { useState } from "preact/hooks";

interface Props {
  label: string;
  class?: string;
  /** How many are shown at first. */
  most: number;
  items: ComponentChild[];
}

/** A list in a card, which says how many items it leaves out. */
export function ShortList({ label, class: className, most, items }: Props): JSX.Element | null {
  const [showsAll, setShowsAll] = useState(false);
  if (items.length === 0) return null;
  // The button takes as much room as one more item.
  const isLong = items.length > most + 1;
  const shown = isLong && !showsAll ? items.slice(0, most) : items;
  return (
    <ul class={className} aria-label={label}>
      {shown.map((item, at) => (
        <li key={at}>{item}</li>
      ))}
      {isLong && (
        <li key="more">
          <button type="button" class="link" onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? "Show fewer" : `Show ${items.length - most} more`}
          </button>
        </li>
      )}
    </ul>
  );
}
