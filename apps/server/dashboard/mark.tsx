import type { JSX } from "preact";
import type { Tone } from "./summary.ts";

/** Drawn, since fonts disagree on these signs. Each has its own shape, so colour is never the only clue. */
const SHAPES: Record<Tone, string> = {
  ok: "M3.5 8.5l3 3 6-7",
  failed: "M4 4l8 8M12 4l-8 8",
  running: "M8 2.5a5.5 5.5 0 1 1-5.5 5.5",
  waiting: "M5.5 3.5v9M10.5 3.5v9",
  idle: "M8 4.5a3.5 3.5 0 1 0 .01 0",
};

export function Mark({ tone }: { tone: Tone }): JSX.Element {
  return (
    <svg class={`mark ${tone}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[tone]} />
    </svg>
  );
}
