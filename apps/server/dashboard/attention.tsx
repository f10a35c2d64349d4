import { counted } from "@gel-watch/text";
import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

/** What is wrong just now, above everything else. Where the cards do not fit, it says how many there are. */
export function Attention({ cards }: { cards: JSX.Element[] }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [isTooTall, setTooTall] = useState(false);
  const [showsAll, setShowsAll] = useState(false);
  useLayoutEffect(() => {
    const [outer, inner] = [box.current, box.current?.firstElementChild];
    if (!outer || !inner) return;
    const observer = new ResizeObserver(() => {
      // While all is shown, the last measure stands. Otherwise Show less would remove itself for a frame, and lose the focus.
      if (!outer.closest(".whole")) setTooTall(inner.clientHeight > outer.clientHeight + 1);
      if (inner.clientHeight === 0) setShowsAll(false);
    });
    for (const element of [outer, inner]) observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return (
    <section class={`attention${showsAll ? " whole" : ""}`} aria-label="Needs attention">
      <div class="clip" ref={box}>
        <div class="cards" aria-live="polite">
          {cards}
        </div>
      </div>
      {(isTooTall || showsAll) && (
        <button type="button" class="action more" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
          {showsAll
            ? "Show less"
            : `More below · Show all${cards.length > 1 ? ` ${counted(cards.length, "card")}` : ""}`}
        </button>
      )}
    </section>
  );
}
