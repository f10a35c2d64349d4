import { parseJson } from "@gel-watch/files";
import * as z from "zod/mini";
import { NO_WAIT } from "../cli/gel.ts";

const text = z.nullish(z.string());

const schema = z.object({
  host: text,
  port: z.number(),
  user: text,
  password: text,
  secret_key: text,
  database: text,
  branch: text,
  tls_ca: text,
  tls_security: text,
  tls_server_name: text,
});

/** What `gel instance credentials --json` prints. It holds secrets, so it goes into no event, file or argument list. */
export type Credentials = Omit<z.infer<typeof schema>, "database">;

/** `branch` is left out where the server's default one is meant. */
export function parseCredentials(json: string): Credentials | undefined {
  const printed = schema.safeParse(parseJson(json)).data;
  if (!printed) return undefined;
  const { database, branch, ...rest } = printed;
  return branch === "__default__" ? rest : { ...rest, branch: branch ?? database };
}

/** What a `gel` command is given, so that it reaches one branch from any folder. */
export interface CliTarget {
  flags: string[];
  env: Record<string, string>;
}

/**
 * How `gel` reaches exactly this branch, whatever the project is linked to by now. The argument only names variables,
 * since every user of the machine can read a process's arguments.
 */
export function cliTarget({ host, port, ...rest }: Credentials): CliTarget {
  const given = Object.entries(rest).flatMap(([key, value]) =>
    value ? [{ key, value, variable: `GEL_WATCH_${key.toUpperCase()}` }] : [],
  );
  const address = host?.includes(":") ? `[${host}]` : (host ?? "localhost");
  return {
    flags: [
      `--dsn=gel://${address}:${port}?${given.map(({ key, variable }) => `${key}_env=${variable}`).join("&")}`,
      ...NO_WAIT,
    ],
    env: Object.fromEntries(given.map(({ variable, value }) => [variable, value])),
  };
}
