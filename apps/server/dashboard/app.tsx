import type { StatusEntry } from "@gel-watch/events";
import type { Feed } from "@gel-watch/events/client";
import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { Attention } from "./attention.tsx";
import { Branches } from "./branches.tsx";
import { cardsOf } from "./cards.tsx";
import { Mark } from "./mark.tsx";
import type { RuleActions } from "./rules.tsx";
import { canRun, listedEntries, Rules } from "./rules.tsx";
import { RunPane } from "./run-pane.tsx";
import type { Match } from "./search.ts";
import { Matches } from "./search.ts";
import { SearchBar } from "./search-bar.tsx";
import { Legend, useShortcuts } from "./shortcuts.tsx";
import type { Run, Store } from "./store.ts";
import { projectName, summarise } from "./summary.ts";
import { Timeline } from "./timeline.tsx";

interface Props {
  store: Store;
  feed: Feed;
  redraw(): void;
}

/** What the user has asked to see: one run, or whichever run is a rule's newest. With `isAsked`, they have asked for a newer one than `rule` had. */
type Choice = { run: Run } | { rule: StatusEntry; isAsked?: boolean };

export function App({ store, feed, redraw }: Props): JSX.Element {
  const [choice, setChoice] = useState<Choice>();
  const [search, setSearch] = useState<{ query: string; match?: Match }>({ query: "" });
  const { run: shown, entry, isChosen } = resolve(choice, store);
  const live = store.isLive;
  const asked = choice && "rule" in choice && choice.isAsked ? choice.rule : undefined;
  const { tone, words } = summarise(store);
  const matches = new Matches(store.timeline, search.query);
  const position = search.match?.run === shown ? matches.positionOf(search.match) : undefined;

  const showRun = (run: Run | undefined): void => setChoice(run && { run });
  const showMatch = (query: string, match: Match | undefined): void => {
    setSearch({ query, match });
    if (match) showRun(match.run);
  };
  const stepMatch = (by: number): void =>
    showMatch(search.query, position === undefined ? matches.first(shown) : matches.at(position + by));
  const stepRun = (by: number): void => showRun((shown && store.timeline[store.timeline.indexOf(shown) + by]) ?? shown);
  const stepRule = (by: number): void => {
    const listed = listedEntries(store);
    const next = listed.at(entry ? (listed.indexOf(entry) + by) % listed.length : Math.min(0, by));
    if (next) actions.show(next);
  };
  const actions: RuleActions = {
    show: (rule) => setChoice({ rule }),
    stop(rule) {
      if (rule.run !== null) feed.cancel(rule.run);
      actions.show(rule);
    },
    run(rule) {
      // The watcher replaces a service by itself when the next copy can start. Stopping what is blocked would leave nothing running.
      if (rule.run !== null && !rule.service && !rule.blocked) feed.cancel(rule.run);
      setChoice({ rule, isAsked: feed.trigger(rule.name) });
    },
  };

  // On a phone the output is below the rules, and may be out of sight.
  useLayoutEffect(() => {
    if (choice) document.querySelector(".panel.run")?.scrollIntoView({ block: "nearest" });
  }, [choice]);

  useShortcuts({
    "[": () => stepRule(-1),
    "]": () => stepRule(1),
    r: () => entry && canRun(entry) && actions.run(entry),
    s: () => entry && actions.stop(entry),
    j: () => stepRun(-1),
    k: () => stepRun(1),
    f: () => setChoice(undefined),
    "/": () => document.getElementById("search")?.focus(),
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
        {store.status && <Branches status={store.status} />}
        <Legend />
      </header>
      <Attention cards={cardsOf({ store, actions, accept: feed.accept, redraw })} />
      <main class={live ? "" : "stale"}>
        <Rules store={store} live={live} current={entry} isChosen={isChosen} actions={actions} step={stepRule} />
        <RunPane
          run={shown}
          entry={entry}
          isAsked={asked !== undefined && newestRunOf(asked) === newestRunOf(entry)}
          live={live}
          query={search.query}
          match={position === undefined ? undefined : search.match}
          lastFailure={store.runs.get(entry?.lastFailure ?? 0)}
          showRun={showRun}
          isChosen={isChosen}
        >
          <SearchBar
            query={search.query}
            count={matches.count}
            position={position}
            search={(query) => showMatch(query, new Matches(store.timeline, query).first(shown))}
            step={stepMatch}
          />
        </RunPane>
        <Timeline store={store} live={live} shown={shown} isChosen={isChosen} choose={showRun} step={stepRun} />
      </main>
    </>
  );
}

function newestRunOf(entry: StatusEntry | undefined): number {
  return entry?.run ?? entry?.last?.run ?? 0;
}

/** A choice lapses when its run is forgotten or its rule is removed. */
function resolve(choice: Choice | undefined, store: Store): { run?: Run; entry?: StatusEntry; isChosen: boolean } {
  const entry = choice && "rule" in choice ? store.entryOf(choice.rule) : undefined;
  if (entry) return { run: store.runs.get(newestRunOf(entry)), entry, isChosen: true };
  const chosen = choice && "run" in choice && store.runs.get(choice.run.id) === choice.run ? choice.run : undefined;
  const run = chosen ?? store.featured;
  return { run, entry: run && store.entryOf(run), isChosen: chosen !== undefined };
}
