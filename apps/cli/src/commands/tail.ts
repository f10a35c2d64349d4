import { didYouMean, locateProject, UserError } from "@gel-watch/config";
import { connect, type Feed } from "@gel-watch/events/client";
import { findFeed } from "@gel-watch/server";
import { counted } from "@gel-watch/text";
import { type Flags, startFolder } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { writer } from "../output/writer.ts";
import { Shutdown } from "../process/shutdown.ts";

const MOST_UNWRITTEN_BYTES = 1024 * 1024;
const START_ONE = "Start one with `gel-watch --serve`, in another terminal.";

/** Shows a watcher's events as its own terminal does, until told to stop. Returns the exit status. */
export async function tail(flags: Flags, url: string | undefined): Promise<number> {
  const shutdown = new Shutdown(() => {});
  const { sink, expect } = createDisplay(flags);
  const note = (text: string): void => void (flags.quiet || writer.write(2, `(${text})\n`));
  let connected = false;
  const feed = connect(url === undefined ? projectFeed(flags) : withToken(url), {
    since: flags.since === "now" ? undefined : (flags.since ?? 0),
    rule: flags.rule,
    signal: shutdown.signal,
    onDisconnect() {
      if (connected) note("the connection has ended; waiting for the watcher");
      connected = false;
    },
  });
  const names = await Promise.race([ruleNames(feed, url === undefined), shutdown.requested.then((): string[] => [])]);
  expect(["gel-watch", ...names]);
  for (const name of flags.rule?.filter((rule) => !names.includes(rule)) ?? []) {
    note(`no rule is named "${name}"${didYouMean(name, names)}`);
  }

  try {
    for await (const message of feed) {
      connected = true;
      if ("seq" in message) sink.write(message);
      else if (message.type === "gap" && flags.json) writer.write(1, `${JSON.stringify(message)}\n`);
      else if (message.type === "gap") note(`${counted(message.to - message.from + 1, "event")} no longer kept`);
      await writer.backlog(MOST_UNWRITTEN_BYTES);
    }
  } catch (error) {
    throw refused(error);
  }
  return (await shutdown.requested).status;
}

/** Looked up for each attempt: a watcher that is started again may be on another port. */
function projectFeed(flags: Flags): () => string | undefined {
  const { root } = locateProject(startFolder(flags));
  return () => findFeed(root);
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

/** Also the first contact, where "nobody there" is an error and not a reason to wait. */
async function ruleNames(feed: Feed, ownProject: boolean): Promise<string[]> {
  try {
    return (await feed.status()).rules.map(({ name }) => name);
  } catch (error) {
    if (!ownProject && String(error).includes("the watcher answered")) throw refused(error);
    const message = ownProject
      ? "no watcher is serving this project, or it does not answer"
      : "no watcher answers at that address";
    throw new UserError({ message, remedy: START_ONE });
  }
}

function refused(error: unknown): UserError {
  return new UserError({ message: error instanceof Error ? error.message : String(error), remedy: "" });
}
