import type { JSX } from "preact";

interface Props {
  label: string;
  /** What it acts on, for those who cannot see where the button is. */
  subject?: string;
  /** For one that asks something of the watcher. */
  live?: boolean;
  tabIndex?: number;
  act(): void;
}

/** A button that may be gone after its click. It is never `disabled`, which would drop the focus with the connection. */
export function Action({ label, subject, live = true, tabIndex, act }: Props): JSX.Element {
  return (
    <button
      type="button"
      class="action"
      tabIndex={tabIndex}
      aria-disabled={!live}
      aria-label={subject && `${label} ${subject}`}
      // The second half of a double click would act on whatever the first has put under the pointer.
      onClick={({ detail: clicks }) => live && clicks < 2 && act()}
    >
      {label}
    </button>
  );
}
