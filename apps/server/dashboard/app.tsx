import type { Feed } from "@gel-watch/events/client";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { fetchFailure } from "./api.ts";
import { Attention } from "./attention.tsx";
import { Mark } from "./mark.tsx";
import { Rules } from "./rules.tsx";
import { RunPane } from "./run-pane.tsx";
import type { Run, Store } from "./store.ts";
import { projectName, summarise } from "./summary.ts";
import { Timeline } from "./timeline.tsx";

interface Props {
  store: Store;
  feed: Feed;
  redraw(): void;
}

export function App({ store, feed, redraw }: Props): JSX.Element {
  const [chosen, choose] = useState<Run>();
  const pinned = chosen !== undefined && store.runs.get(chosen.id) === chosen;
  const shown = pinned ? chosen : store.featured;
  const live = store.connection === "live";
  const { tone, words } = summarise(store);
  const trigger = (rule: string): void => {
    feed.trigger(rule);
    choose(undefined);
  };

  const open = async (id: number): Promise<void> => {
    if (!store.runs.has(id)) store.restore(await fetchFailure(id));
    choose(store.runs.get(id));
  };

  const missing = shown && live && store.lacksFailureOutput(shown) ? shown.id : undefined;
  useEffect(() => {
    if (missing === undefined) return;
    void fetchFailure(missing).then((events) => {
      store.restore(events);
      redraw();
    });
  }, [missing]);

  useLayoutEffect(() => {
    const onKey = ({ key, ctrlKey, metaKey, altKey }: KeyboardEvent): void => {
      if (ctrlKey || metaKey || altKey) return;
      const runs = store.timeline;
      const step = key === "j" ? -1 : key === "k" ? 1 : 0;
      if (step !== 0 && shown) choose(runs[runs.indexOf(shown) + step] ?? shown);
      if (key === "f") choose(undefined);
      if (key === "r" && shown?.kind === "rule") trigger(shown.name);
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  });

  return (
    <>
      <header class="top">
        <h1 title={store.status?.root}>
          <span class="brand">gel-watch</span> {store.status && projectName(store)}
        </h1>
        <p class={`pill ${tone}`} role="status">
          <Mark tone={tone} /> <span>{words}</span>
        </p>
        <p class="keys">
          <kbd>j</kbd> <kbd>k</kbd> older, newer <kbd>f</kbd> follow <kbd>r</kbd> run rule
        </p>
      </header>
      <Attention store={store} open={open} redraw={redraw} />
      <main class={live ? "" : "stale"}>
        <Rules store={store} live={live} open={open} trigger={trigger} cancel={feed.cancel} />
        <RunPane run={shown} live={live} unpin={pinned ? () => choose(undefined) : undefined} />
        <Timeline store={store} live={live} shown={shown} choose={choose} />
      </main>
    </>
  );
}
