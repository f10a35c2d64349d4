import { counted } from "@gel-watch/text";
import { Component, type JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { coloured } from "./colours.tsx";
import { type Block, plain } from "./log.ts";
import type { Run } from "./store.ts";

/** Within this many pixels of the end counts as being at it. */
const NEAR_END = 40;

/** A run's output. It stays at the end until the user scrolls up, and again once they are back. */
export function Output({ run }: { run: Run }): JSX.Element {
  const { log } = run;
  const pane = useRef<HTMLDivElement>(null);
  const lastTop = useRef(0);
  const [following, setFollowing] = useState(true);
  const toEnd = (): void => {
    if (!following || !pane.current) return;
    pane.current.scrollTop = pane.current.scrollHeight;
    lastTop.current = pane.current.scrollTop;
  };
  useLayoutEffect(toEnd);
  useEffect(() => {
    // A block's real height is known only once it comes into view.
    const observer = new ResizeObserver(toEnd);
    for (const box of [pane.current, pane.current?.firstElementChild]) if (box) observer.observe(box);
    return () => observer.disconnect();
  }, [following]);
  const onScroll = ({
    currentTarget: { scrollTop, scrollHeight, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void => {
    if (scrollHeight - scrollTop - clientHeight < NEAR_END) setFollowing(true);
    else if (scrollTop < lastTop.current) setFollowing(false);
    lastTop.current = scrollTop;
  };

  const silent = log.lineCount === 0 && log.current === "" && run.state !== "running" && !run.incomplete;
  return (
    <div class="output">
      <div
        class="lines"
        ref={pane}
        role="log"
        aria-live="off"
        aria-label={`Output of ${run.name}`}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard has to reach it
        tabIndex={0}
        onScroll={onScroll}
      >
        <div>
          {run.incomplete && <p class="aside">Some of this run's output was no longer kept by the watcher.</p>}
          {log.droppedLines > 0 && (
            <p class="aside">The first {counted(log.droppedLines, "line")} are no longer kept.</p>
          )}
          {silent && (
            <p class="aside">
              {run.kind === "sync"
                ? "This output can hold secrets, so only the watcher's terminal shows it."
                : "No output."}
            </p>
          )}
          {log.blocks.map((block, at) => (
            <Lines key={block.first} block={block} count={block.lines.length} last={at === log.blocks.length - 1} />
          ))}
          <pre>{coloured(log.current)}</pre>
        </div>
      </div>
      {!following && (
        <button type="button" class="action jump" onClick={() => setFollowing(true)}>
          Jump to the end
        </button>
      )}
    </div>
  );
}

interface LinesProps {
  block: Block;
  count: number;
  last: boolean;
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

  override shouldComponentUpdate({ count }: LinesProps, { near }: { near: boolean }): boolean {
    return count !== this.props.count || near !== this.state.near;
  }

  render(): JSX.Element {
    const { block, count } = this.props;
    const text = `${block.lines.join("\n")}\n`;
    return (
      <pre class="block" ref={this.#attach} style={{ containIntrinsicBlockSize: `auto ${count}lh` }}>
        {this.state.near ? coloured(text) : plain(text)}
      </pre>
    );
  }
}
