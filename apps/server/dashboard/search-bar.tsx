import { withCommas } from "@gel-watch/text";
import type { JSX } from "preact";

interface Props {
  query: string;
  count: number;
  /** Of the current match, from 0. */
  position: number | undefined;
  search(query: string): void;
  step(by: 1 | -1): void;
}

export function SearchBar({ query, count, position, search, step }: Props): JSX.Element {
  const place = position === undefined ? "–" : withCommas(position + 1);
  return (
    <search class="search">
      <input
        id="search"
        type="search"
        aria-label="Search all output"
        placeholder="Search all output"
        autocomplete="off"
        spellcheck={false}
        value={query}
        onInput={({ currentTarget }) => search(currentTarget.value)}
        onKeyDown={({ key, shiftKey, currentTarget }) => {
          if (key === "Enter") step(shiftKey ? -1 : 1);
          if (key !== "Escape") return;
          search("");
          currentTarget.blur();
        }}
      />
      <output class="figure" aria-label="Matches">
        {query && (count === 0 ? "No match" : `${place} of ${withCommas(count)}`)}
      </output>
      <button type="button" class="action" aria-label="Previous match" disabled={count === 0} onClick={() => step(-1)}>
        ↑
      </button>
      <button type="button" class="action" aria-label="Next match" disabled={count === 0} onClick={() => step(1)}>
        ↓
      </button>
    </search>
  );
}
