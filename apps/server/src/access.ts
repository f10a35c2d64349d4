import { timingSafeEqual } from "node:crypto";
import { hostname } from "node:os";

const LOOPBACK = ["localhost", "127.0.0.1", "[::1]"];

export interface Access {
  token: string;
  /** Where the server listens, as a URL spells it. */
  host: string;
  allowedOrigins: string[];
}

export function isLoopback(host: string): boolean {
  return LOOPBACK.includes(host) || /^127(\.\d+){3}$/.test(host);
}

/** Why a request is turned away, as a status and a sentence; `undefined` if it may pass. */
export function refusal(request: Request, url: URL, access: Access): [number, string] | undefined {
  const host = request.headers.get("host") ?? "";
  const origin = request.headers.get("origin");
  if (!isAllowedHost(host, access))
    return [403, "This Host is not the watcher's. Use the address that gel-watch printed."];
  if (origin !== null && origin !== `http://${host}` && !access.allowedOrigins.includes(origin)) {
    return [403, "Pages from this origin may not connect. Name it with --allow-origin."];
  }
  // A browser never sends the token with a preflight, whose answer holds nothing of the project's.
  if (isPreflight(request)) return undefined;
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  if ([url.searchParams.get("token"), bearer].some((given) => given && sameSecret(given, access.token)))
    return undefined;
  return [401, "The token is missing or wrong. Use the address that `gel-watch --serve` printed."];
}

/** Whether this is the question that a browser asks before it lets a page send an `Authorization` header. */
export function isPreflight({ method, headers }: Request): boolean {
  return method === "OPTIONS" && headers.has("origin") && headers.has("access-control-request-method");
}

/** The answer to a preflight that `refusal` has let pass. */
export const PREFLIGHT_HEADERS = {
  "access-control-allow-methods": "GET",
  "access-control-allow-headers": "authorization, content-type",
  // Chrome asks for this when a public site's page calls a local address.
  "access-control-allow-private-network": "true",
  "access-control-max-age": "600",
};

/**
 * Guards against DNS rebinding: another site's name can be pointed at this machine, and its page would then pass for
 * ours. The port is not compared, so that a tunnel or a container may change it.
 */
function isAllowedHost(header: string, { host, allowedOrigins }: Access): boolean {
  const name = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d+)?$/i.exec(header)?.[1]?.toLowerCase();
  if (name === undefined) return false;
  if (LOOPBACK.includes(name) || name === host) return true;
  if (isLoopback(host)) return false;
  const own = hostname().toLowerCase();
  const names = [own, `${own}.local`, ...allowedOrigins.map((origin) => new URL(origin).hostname)];
  return /^(?:[\d.]+|\[.*\])$/.test(name) || names.includes(name);
}

/** Digests are compared, so the time taken tells neither the token's bytes nor its length. */
function sameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Bun.CryptoHasher.hash("sha256", a), Bun.CryptoHasher.hash("sha256", b));
}
