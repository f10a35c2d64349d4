import { readFileSync, readlinkSync } from "node:fs";
import { attempt, listing } from "@gel-watch/files";
import { allPids } from "./process-table.ts";

/** The state `LISTEN` in Linux's tables of sockets. */
const LISTENING = "0A";

/** Whether some process listens on this TCP port. Only Linux tells. */
export function isListening(port: number): boolean {
  return tcpSockets().some(([, local, , state]) => state === LISTENING && portOf(local) === port);
}

/** The process of this machine that has connected from one TCP port to another. Only Linux tells. */
export function clientOfPort(from: number, to: number): number | undefined {
  const inode = tcpSockets().find(([, local, remote]) => portOf(local) === from && portOf(remote) === to)?.[9];
  if (inode === undefined) return undefined;
  const hasSocket = (pid: number): boolean =>
    listing(`/proc/${pid}/fd`).some(
      ({ name }) => attempt(() => readlinkSync(`/proc/${pid}/fd/${name}`)) === `socket:[${inode}]`,
    );
  // The newest first, since the caller has most likely just started.
  return allPids().findLast(hasSocket);
}

function tcpSockets(): string[][] {
  return ["tcp", "tcp6"]
    .flatMap((table) => attempt(() => readFileSync(`/proc/net/${table}`, "latin1").split("\n")) ?? [])
    .map((row) => row.trim().split(/\s+/));
}

function portOf(address = ""): number {
  return Number.parseInt(address.slice(-4), 16);
}
