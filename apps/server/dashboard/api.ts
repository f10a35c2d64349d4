import type { WatchEvent } from "@gel-watch/events";

/** A route of the watcher that served this page, with the page's token. */
export function addressOf(route: string, parameters: Record<string, string>): URL {
  const url = new URL(location.href);
  url.pathname = url.pathname.replace(/\/$/, "") + route;
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  return url;
}

/** The events that the watcher keeps of a rule's last failure. None if there is a newer failure by now, or no watcher. */
export async function fetchFailure(run: number): Promise<WatchEvent[]> {
  const response = await fetch(addressOf("/api/failure", { run: `${run}` })).catch(() => undefined);
  return response?.ok ? response.json().catch(() => []) : [];
}
