import Anser from "anser";
import type { ComponentChild } from "preact";

/** A part of a text that a search has found, counted in the text without its colour codes. */
export interface Found {
  start: number;
  end: number;
  isCurrent: boolean;
}

/** Text with colour codes as elements. The text only ever becomes text nodes. */
export function coloured(text: string, found: Found[] = []): ComponentChild[] {
  let offset = 0;
  return Anser.ansiToJson(text, { use_classes: true, remove_empty: true }).map((part) => {
    const content = marked(part.content, offset, found);
    offset += part.content.length;
    if (!part.fg && !part.bg && part.decorations.length === 0) return content;
    const background = colour(part.bg, part.bg_truecolor);
    const style = { color: readable(colour(part.fg, part.fg_truecolor), background), background };
    return (
      <span class={part.decorations.map((name) => `ansi-${name}`).join(" ")} style={style}>
        {content}
      </span>
    );
  });
}

/** `offset` is where this part of the text starts. A match can lie across several parts. */
function marked(part: string, offset: number, found: Found[]): ComponentChild {
  const inside = found.filter(({ start, end }) => start < offset + part.length && end > offset);
  if (inside.length === 0) return part;
  let done = 0;
  const pieces = inside.flatMap(({ start, end, isCurrent }) => {
    const from = Math.max(0, start - offset);
    const before = part.slice(done, from);
    done = end - offset;
    return [
      before,
      <mark key={start} aria-current={isCurrent}>
        {part.slice(from, done)}
      </mark>,
    ];
  });
  return [...pieces, part.slice(done)];
}

/** A script chooses its colours for one terminal's background, such as white on black, and the page has two themes. */
function readable(text: string | undefined, background: string | undefined): string | undefined {
  const isExact = (value: string | undefined): boolean => value?.startsWith("rgb") ?? false;
  if (!background) return isExact(text) ? `oklch(from ${text} clamp(var(--darkest), l, var(--lightest)) c h)` : text;
  // The themes' colours are all made to stand on the pane's, so on one of them it is the pane's that can be read.
  if (!isExact(background)) return "var(--sunken)";
  // Unless the script has chosen both exactly: white on a dark background, and black on a light one.
  return isExact(text) ? text : `oklch(from ${background} clamp(0, (0.6 - l) * 1000, 1) 0 0)`;
}

/** The sixteen named colours follow the theme; the others are exact. */
function colour(name: string | null, exact: string | null): string | undefined {
  if (!name) return undefined;
  if (name === "ansi-truecolor") return `rgb(${exact})`;
  if (!name.startsWith("ansi-palette-")) return `var(--${name.replace("bright-", "")})`;
  const index = Number(name.slice("ansi-palette-".length)) - 16;
  const level = (step: number): number => (step === 0 ? 0 : 55 + step * 40);
  const grey = 8 + (index - 216) * 10;
  const channels =
    index >= 216 ? [grey, grey, grey] : [36, 6, 1].map((weight) => level(Math.floor(index / weight) % 6));
  return `rgb(${channels.join()})`;
}
