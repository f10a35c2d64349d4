import type { WatchEvent } from "@gel-watch/events";
import { hideToken, verdictOf, withoutSecrets } from "@gel-watch/events";
import { clientOfPort } from "@gel-watch/runner";
import { unreportedLosses } from "@gel-watch/state";
import type { Server } from "bun";
import type { Access } from "./access.ts";
import { isPreflight, PREFLIGHT_HEADERS, refusal } from "./access.ts";
import type { Page } from "./page.ts";
import { dashboardPage } from "./page.ts";
import { OWN_SCRIPT } from "./socket/answers.ts";
import type { StatusSource } from "./status.ts";
import { statusOf } from "./status.ts";
import type { Subscription } from "./subscriber.ts";

/** The address holds the token, and the answers hold output: neither may be cached or passed on. */
const PRIVATE = { "cache-control": "no-store", "referrer-policy": "no-referrer", "x-content-type-options": "nosniff" };

const MOST_CLIENTS = 256;
const FIND_CALLER_MS = 500;
const STOPPING = "The watcher is stopping.";

type Handler = (request: Request, server: Server<Subscription>) => Promise<Response | undefined>;

export function createRoutes(source: StatusSource, access: Access): Handler {
  const { root, session, token } = source;
  let page: Promise<Page> | undefined;
  return async (request, server) => {
    const origin = request.headers.get("origin") ?? "";
    const headers = {
      ...PRIVATE,
      ...(access.allowedOrigins.includes(origin) && { "access-control-allow-origin": origin }),
    };
    const say = (status: number, text: string): Response => new Response(`${text}\n`, { status, headers });
    const url = URL.parse(request.url, "http://localhost");
    if (!url) return say(403, "This Host or path is not valid.");
    const refused = refusal(request, url, access);
    if (refused) return say(...refused);
    if (isPreflight(request)) return new Response(null, { status: 204, headers: { ...headers, ...PREFLIGHT_HEADERS } });
    if (request.method !== "GET") return say(405, "Only GET is served here.");

    if (url.pathname === "/api/status") {
      const report = url.searchParams.has("peek") ? session.status.report() : await session.currentReport([]);
      return report ? Response.json(statusOf(report, source), { headers }) : say(503, STOPPING);
    }
    if (url.pathname === "/api/wait") {
      const names = url.searchParams.getAll("rule");
      // The answer may take longer than the time for which Bun keeps a silent connection open.
      server.timeout(request, 0);
      const callerPort = server.requestIP(request)?.port ?? 0;
      const refused = new AbortController();
      // Finding the caller is slow, and most answers have been given by then.
      const timer = setTimeout(() => {
        const pid = clientOfPort(callerPort, server.port ?? 0);
        if (pid !== undefined && session.wouldWaitForItself(pid, names)) refused.abort();
      }, FIND_CALLER_MS);
      const report = await session.wait({ names, signal: AbortSignal.any([request.signal, refused.signal]) });
      clearTimeout(timer);
      if (refused.signal.aborted) return say(409, `${OWN_SCRIPT.message}. ${OWN_SCRIPT.remedy}`);
      if (!report) return say(503, STOPPING);
      const [unknown] = report.unknown;
      if (unknown !== undefined) return say(404, `This watcher has no rule named ${JSON.stringify(unknown)}.`);
      // `gel` echoes the secrets that a sync applies.
      const entries = report.entries.map((entry) => (entry.kind === "sync" ? { ...entry, output: undefined } : entry));
      const verdict = verdictOf(
        { ...report, entries },
        { watcher: true, dropped: unreportedLosses(root, { take: true }) },
      );
      return Response.json(hideToken(verdict, token), { headers });
    }
    if (url.pathname === "/api/failure") {
      const events: WatchEvent[] = [];
      const sink = withoutSecrets({ write: (event) => void events.push(event) }, () => token);
      for (const event of session.status.failure(Number(url.searchParams.get("run")))) sink.write(event);
      return events.length > 0
        ? Response.json(events, { headers })
        : say(404, "That run is not the last failure of a rule or hook.");
    }
    if (url.pathname === "/") {
      page ??= dashboardPage();
      const { html, policy } = await page;
      return new Response(html, {
        headers: { ...headers, "content-type": "text/html; charset=utf-8", "content-security-policy": policy },
      });
    }
    if (url.pathname !== "/feed") return say(404, "The routes are /, /feed, /api/status, /api/wait and /api/failure.");

    const since = url.searchParams.get("since");
    if (since !== null && !/^\d{1,15}$/.test(since))
      return say(400, "since must be a whole number: an event's seq, or 0.");
    if (server.pendingWebSockets >= MOST_CLIENTS) return say(503, `The feed has its limit of ${MOST_CLIENTS} clients.`);
    const data = {
      id: url.searchParams.get("id") ?? undefined,
      since: since === null ? undefined : Number(since),
      rules: url.searchParams.getAll("rule"),
      status: url.searchParams.has("status"),
      heartbeat: url.searchParams.has("heartbeat"),
    };
    return server.upgrade(request, { data }) ? undefined : say(426, "/feed is a websocket.");
  };
}
