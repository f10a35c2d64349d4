import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";

/** Acts on single keys, except while text is being typed. */
export function useShortcuts(actions: Record<string, () => void>): void {
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const action = actions[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  });
}

const LEGEND = { "[ ]": "rules", r: "run", s: "stop", "j k": "older, newer", f: "follow", "/": "search" };

export function Legend(): JSX.Element {
  return (
    <p class="keys">
      {Object.entries(LEGEND).map(([keys, what]) => (
        <span key={keys}>
          {keys.split(" ").map((key) => [<kbd key={key}>{key}</kbd>, " "])}
          {what}
        </span>
      ))}
    </p>
  );
}
