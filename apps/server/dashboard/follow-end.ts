import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

/** Scrolling down to within this many pixels of the end counts as reaching it, since the end keeps moving. */
const NEAR_END = 40;
const UPWARD_KEYS = ["ArrowUp", "PageUp", "Home"];

/**
 * Keeps a pane at its end as it grows, until the user scrolls up, and again once they are back. While `isPinned`, it stays
 * where it is. Returns whether it follows, and a function that sets that.
 */
export function useFollowEnd(ref: RefObject<HTMLElement | null>, isPinned: boolean): [boolean, (to: boolean) => void] {
  const [following, setFollowing] = useState(!isPinned);
  // Output can arrive between the user's move and the next drawing, so the listeners cannot wait for the state.
  const now = useRef({ following, isPinned, top: 0 }).current;
  now.isPinned = isPinned;

  function toEnd(): void {
    if (!now.following || !ref.current) return;
    ref.current.scrollTop = ref.current.scrollHeight;
    now.top = ref.current.scrollTop;
  }

  function follow(to: boolean): void {
    now.following = to;
    setFollowing(to);
    toEnd();
  }

  useLayoutEffect(() => {
    const pane = ref.current;
    if (!pane) return;
    // A smooth scroll starts with no movement, and would be cancelled by the next jump to the end.
    const leave = (): void => void (pane.scrollTop > 0 && follow(false));
    pane.addEventListener("wheel", ({ deltaY }) => deltaY < 0 && leave(), { passive: true });
    pane.addEventListener("keydown", ({ key }) => UPWARD_KEYS.includes(key) && leave());
    pane.addEventListener("scroll", () => {
      const { scrollTop, scrollHeight, clientHeight } = pane;
      const [moved, left] = [scrollTop - now.top, scrollHeight - scrollTop - clientHeight];
      now.top = scrollTop;
      // Erased output moves the pane up too, but leaves it at the end.
      if (moved < 0 && left > 1) follow(false);
      else if (moved > 0 && left < NEAR_END && !now.isPinned) follow(true);
    });
    // This also sees a block get its real height, which is known only once it comes into view.
    const observer = new ResizeObserver(toEnd);
    for (const box of [pane, ...pane.children]) observer.observe(box);
    return () => observer.disconnect();
  }, []);
  return [following, follow];
}
