/**
 * A button such as Stop removes itself, and the next Tab would then start from the top of the page. This moves the focus
 * to the nearest list row or output pane instead, and never to a button that would act on a second Enter.
 */
export function keepFocusIn(root: HTMLElement): void {
  /** The element that has the focus, and then those around it. */
  let path: HTMLElement[] = [];
  root.addEventListener("focusin", (event) => {
    path = event.composedPath().filter((target) => target instanceof HTMLElement);
  });
  new MutationObserver(() => {
    const [focused, ...around] = path;
    if (!focused || focused === document.activeElement) return;
    path = [];
    if (focused.isConnected) return;
    const stops = around.map((box) => box.isConnected && box.querySelector<HTMLElement>(".row[tabindex='0'], .lines"));
    stops.find((stop) => stop instanceof HTMLElement)?.focus({ preventScroll: true });
  }).observe(root, { childList: true, subtree: true });
}
