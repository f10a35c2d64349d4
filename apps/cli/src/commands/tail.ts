import { locateProject } from "@gel-watch/config";
import type { FeedMessage } from "@gel-watch/events";
import { connect } from "@gel-watch/events/client";
import { didYouMean, UserError } from "@gel-watch/problems";
import { ask, findFeed, findWatchers, follow } from "@gel-watch/server";
import { counted } from "@gel-watch/text";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { screen } from "../output/screen.ts";
import { printJson, writer } from "../output/writer.ts";
import { Shutdown } from "../process/shutdown.ts";

const MOST_UNWRITTEN_BYTES = 1024 * 1024;

interface Subscription {
  since: number | undefined;
  rules: string[];
  signal: AbortSignal;
  onDisconnect(): void;
}

/** A watcher that has answered: the names of its rules, and its messages. */
interface Source {
  names: string[];
  messages: AsyncIterable<FeedMessage>;
}

/** Shows a watcher's events as its own terminal does, until told to stop. Returns the exit status. */
export async function tail(flags: Flags, url: string | undefined): Promise<number> {
  const shutdown = new Shutdown(() => {});
  const { sink, view } = createDisplay(flags);
  const note = (text: string): void => void (flags.quiet || screen.print(2, `(${text})\n`));
  let connected = false;
  const subscription: Subscription = {
    since: flags.since === "now" ? undefined : (flags.since ?? 0),
    rules: flags.rule ?? [],
    signal: shutdown.signal,
    onDisconnect() {
      view?.endRuns();
      if (connected) note("the connection has ended; waiting for the watcher");
      connected = false;
    },
  };
  const opening = url === undefined ? openProject(flags, subscription) : openFeed(withToken(url), subscription);
  const source = await Promise.race([shutdown.requested, opening]);
  if ("status" in source) return source.status;
  const { names, messages } = source;
  view?.expect(["gel-watch", ...names]);
  for (const name of flags.rule?.filter((rule) => !names.includes(rule)) ?? []) {
    note(`no rule is named "${name}"${didYouMean(name, names)}`);
  }

  try {
    for await (const message of messages) {
      connected = true;
      if ("seq" in message) sink.write(message);
      else if (message.type === "gap" && flags.json) printJson(message);
      else if (message.type === "gap") note(`${counted(message.to - message.from + 1, "event")} no longer kept`);
      await writer.backlog(MOST_UNWRITTEN_BYTES);
    }
  } catch (error) {
    throw refused(error);
  } finally {
    view?.endRuns();
  }
  return (await shutdown.requested).status;
}

async function openProject(flags: Flags, subscription: Subscription): Promise<Source> {
  const { root } = locateProject(startFolder(flags));
  const watcher = (await findWatchers(root)).at(-1);
  if (watcher) {
    const { known } = await ask(watcher, { type: "status", names: [], peek: true });
    return { names: known, messages: follow(root, subscription) };
  }
  // A watcher that has no socket, such as one that was started before an upgrade, can still be reached on its feed.
  if (findFeed(root) !== undefined) return openFeed(() => findFeed(root), subscription);
  throw new UserError({
    message: "no watcher is running in this project",
    remedy: "Start one with `gel-watch`, in another terminal.",
  });
}

/** At the first contact, "nobody there" is an error and not a reason to wait. */
async function openFeed(address: URL | (() => string | undefined), subscription: Subscription): Promise<Source> {
  const feed = connect(address, { ...subscription, rule: subscription.rules });
  try {
    return { names: (await feed.status()).rules.map(({ name }) => name), messages: feed };
  } catch (error) {
    if (String(error).includes("the watcher answered")) throw refused(error);
    throw new UserError({
      message: "no watcher answers at that address",
      remedy: "Start one with `gel-watch --serve`, in another terminal.",
    });
  }
}

function withToken(text: string): URL {
  const url = URL.parse(text);
  if (!url || !/^(ws|http)s?:$/.test(url.protocol)) {
    const remedy = "Give the one that `gel-watch --serve` printed, or none to find this project's watcher.";
    throw new UserError({ message: "that is not the address of a feed or a dashboard", remedy });
  }
  const { GEL_WATCH_TOKEN: token } = process.env;
  if (token && !url.searchParams.has("token")) url.searchParams.set("token", token);
  return url;
}

function refused(error: unknown): UserError {
  return new UserError({ message: error instanceof Error ? error.message : String(error), remedy: "" });
}
