import { withoutColours } from "@gel-watch/text";
import { Component, type JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { coloured } from "./colours.tsx";
import { useFollowEnd } from "./follow-end.ts";
import type { Block } from "./log.ts";
import type { Match } from "./search.ts";
import { foundIn } from "./search.ts";
import type { Run } from "./store.ts";
import { omissionsOf } from "./store.ts";

const SETTLE_MS = 60;

interface Props {
  run: Run;
  query: string;
  match: Match | undefined;
}

/** A run's output. It stays at the end until the user scrolls up, and again once they are back. */
export function Output({ run, query, match }: Props): JSX.Element {
  const { log } = run;
  const pane = useRef<HTMLDivElement>(null);
  const [following, setFollowing] = useFollowEnd(pane, match !== undefined);
  useLayoutEffect(() => {
    if (!match) return;
    setFollowing(false);
    const reveal = (): void =>
      pane.current?.querySelector("mark[aria-current=true]")?.scrollIntoView({ block: "center" });
    reveal();
    // The blocks around it get their real heights only now.
    const again = setTimeout(reveal, SETTLE_MS);
    return () => clearTimeout(again);
  }, [match]);

  const silent = log.isEmpty && run.state !== "running" && !run.incomplete;
  return (
    <div class="output">
      <div
        class={following ? "lines following" : "lines"}
        ref={pane}
        role="log"
        aria-live="off"
        aria-label={`Output of ${run.name}`}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard has to reach it
        tabIndex={0}
      >
        <div>
          {omissionsOf(run).map((omission) => (
            <p class="aside" key={omission}>
              {omission}
            </p>
          ))}
          {silent && (
            <p class="aside">
              {run.kind === "sync"
                ? "This output can hold secrets, so only the watcher's terminal shows it."
                : "No output."}
            </p>
          )}
          {log.blocks.map((block, at) => (
            <Lines
              key={block.first}
              block={block}
              version={block.version}
              last={at === log.blocks.length - 1}
              query={query}
              current={match?.block === block ? match.index : undefined}
            />
          ))}
        </div>
      </div>
      {!following && !match && (
        <button type="button" class="action jump" onClick={() => setFollowing(true)}>
          Jump to the end
        </button>
      )}
    </div>
  );
}

interface LinesProps {
  block: Block;
  version: number;
  last: boolean;
  query: string;
  /** Which of its matches the search is at. */
  current: number | undefined;
}

/**
 * Out of view, a block is one text node that the browser does not lay out: cheap, and still there for its search.
 * It gets its colours when it comes near.
 */
class Lines extends Component<LinesProps, { near: boolean }> {
  override state = { near: this.props.last };
  #observer?: IntersectionObserver;

  readonly #attach = (element: HTMLElement | null): void => {
    this.#observer?.disconnect();
    if (!element) return;
    this.#observer = new IntersectionObserver((entries) => this.setState({ near: entries.at(-1)?.isIntersecting }));
    this.#observer.observe(element);
  };

  override shouldComponentUpdate({ version, query, current }: LinesProps, { near }: { near: boolean }): boolean {
    const { props, state } = this;
    return (
      version !== props.version || near !== state.near || current !== props.current || (near && query !== props.query)
    );
  }

  render(): JSX.Element {
    const { block, query, current } = this.props;
    const { text, lineCount } = block;
    const inFull = this.state.near || current !== undefined;
    return (
      <pre
        class={current === undefined ? "block" : ""}
        ref={this.#attach}
        style={{ containIntrinsicBlockSize: `auto ${lineCount}lh` }}
      >
        {inFull ? coloured(text, foundIn(block, query, current)) : withoutColours(text)}
      </pre>
    );
  }
}
