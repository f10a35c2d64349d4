import type { ComponentChild, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

interface Props {
  /** Identifies the row that is marked `aria-current`. */
  current: unknown;
  /** Whether the user chose it. If not, it changes by itself, and must not move the list under a pointer or the focus. */
  isChosen: boolean;
  /** Chooses the row below, or with -1 the one above. */
  step(by: number): void;
  children: ComponentChild;
}

/** A list whose current row stays in view. Tab stops only at that row, and the arrow keys go from row to row. */
export function RowList({ current, isChosen, step, children }: Props): JSX.Element {
  const ref = useRef<HTMLUListElement>(null);
  useLayoutEffect(() => {
    const list = ref.current;
    const row = list?.querySelector<HTMLElement>("[aria-current=true]");
    if (!list || !row || (!isChosen && list.matches(":hover, :focus-within"))) return;
    if (list.matches(":focus-within") && !row.parentElement?.matches(":focus-within")) row.focus();
    // Only the list is scrolled. On a phone, `scrollIntoView` would pull the page away from the output.
    const { offsetTop, offsetHeight } = row;
    list.scrollTop = Math.min(offsetTop, Math.max(list.scrollTop, offsetTop + offsetHeight - list.clientHeight));
  }, [current]);
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
    event.preventDefault();
    step(event.key === "ArrowDown" ? 1 : -1);
  };
  return (
    <ul ref={ref} onKeyDown={onKeyDown}>
      {children}
    </ul>
  );
}
