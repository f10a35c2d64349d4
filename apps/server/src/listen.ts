import { UserError } from "@gel-watch/problems";

const DEFAULT_PORT = 5657;
const PORTS_TRIED = 100;

interface Address {
  host: string;
  /** If it is given, no other port is tried. */
  port: number | undefined;
  /** The one that this project had last time, which is tried first. */
  previous: number | undefined;
}

/** Calls `bind` with one port after another, until one is free. */
export function listen<Server>({ host, port, previous }: Address, bind: (port: number) => Server): Server {
  const usual = Array.from({ length: PORTS_TRIED }, (_, step) => DEFAULT_PORT + step);
  let reason = "";
  for (const candidate of port === undefined ? [...(previous ? [previous] : []), ...usual, 0] : [port]) {
    try {
      return bind(candidate);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      reason = code === "EADDRINUSE" ? "the port is in use" : (code ?? message);
    }
  }
  throw new UserError({
    message: `the feed cannot listen on ${host}${port === undefined ? "" : `:${port}`}: ${reason}`,
    remedy: "Leave out --port to take a free one, and give --host only an address of this machine.",
  });
}
