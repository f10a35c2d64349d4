import type { Server } from "bun";
import { type Access, isPreflight, PREFLIGHT_HEADERS, refusal } from "./access.ts";
import type { Feed } from "./feed.ts";
import { dashboardPage, type Page } from "./page.ts";
import type { Subscription } from "./subscriber.ts";

/** The address holds the token, and the answers hold output: neither may be cached or passed on. */
const PRIVATE = { "cache-control": "no-store", "referrer-policy": "no-referrer", "x-content-type-options": "nosniff" };

type Handler = (request: Request, server: Server<Subscription>) => Promise<Response | undefined>;

export function createRoutes(feed: Feed, access: Access): Handler {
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

    if (url.pathname === "/api/status") return Response.json(feed.board.status(), { headers });
    if (url.pathname === "/") {
      page ??= dashboardPage();
      const { html, policy } = await page;
      return new Response(html, {
        headers: { ...headers, "content-type": "text/html; charset=utf-8", "content-security-policy": policy },
      });
    }
    if (url.pathname !== "/feed") return say(404, "The routes are /, /feed and /api/status.");

    const since = url.searchParams.get("since");
    if (since !== null && !/^\d{1,15}$/.test(since))
      return say(400, "since must be a whole number: an event's seq, or 0.");
    if (feed.full) return say(503, "The feed has its limit of 256 clients.");
    const otherStart = (url.searchParams.get("id") ?? feed.id) !== feed.id;
    const data = {
      since: otherStart ? 0 : since === null ? undefined : Number(since),
      rules: url.searchParams.getAll("rule"),
    };
    return server.upgrade(request, { data }) ? undefined : say(426, "/feed is a websocket.");
  };
}
