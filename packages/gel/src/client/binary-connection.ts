/*
 * Only this file and `wire.ts` load npm's `gel`. They use its single connection rather than its pool, because the pool
 * forbids savepoints, without which a schema would be compiled twice, and prints to the console.
 */
import * as gel from "gel";
import type { Connection, ErrorKind, Purpose } from "./connection.ts";
import { DatabaseError } from "./connection.ts";
import type { Credentials } from "./credentials.ts";
import { Wire } from "./wire.ts";

const CONNECT_TIMEOUT_MS = 5000;
/** The server ends a connection that is idle for a minute, and a compilation, a hook or a dump can take longer. */
const PING_MS = 5000;
/** How long closing waits for the answer to a commit. Without it, the server can be left with a stale schema. */
const COMMIT_GRACE_MS = 5000;

/** Values of the binary protocol. */
const OUTPUT = { json: "j".charCodeAt(0), binary: "b".charCodeAt(0), none: "n".charCodeAt(0) };
const LANGUAGE = { edgeql: "E".charCodeAt(0), sql: "S".charCodeAt(0) };
const ANY_NUMBER_OF_ROWS = "m".charCodeAt(0);
const ATTRIBUTE = { hint: 1, details: 2, byteOffset: -15 };

// The error that `--force-database-error` sets is for the application.
const UNFORCED = { force_database_error: "false" };

const SETTINGS: Record<Purpose, Record<string, unknown>> = {
  // Each setting of the session would hide the branch's own value.
  settings: UNFORCED,
  migration: {
    ...UNFORCED,
    // A policy must hide nothing from a count.
    apply_access_policies: false,
    // A plan's transaction stays open while the hooks run, and a large table can take long to change.
    session_idle_transaction_timeout: new gel.Duration(),
    query_execution_timeout: new gel.Duration(),
    // Otherwise the commit waits until the server has compiled every cached query again. Now each is compiled when it is next used.
    auto_rebuild_query_cache: false,
  },
};

/** On Gel 7, a role that is no superuser may not be allowed to set these. A migration is safe without them. */
const DISPENSABLE = ["session_idle_transaction_timeout", "query_execution_timeout", "auto_rebuild_query_cache"];

/** The package leaves this out of its types. */
interface Connector {
  connectWithTimeout(config: object, codecs: unknown): Promise<Wire>;
}

/** Tries once. Throws a `DatabaseError`. The connection ends when `signal` does. */
export async function connect(credentials: Credentials, purpose: Purpose, signal: AbortSignal): Promise<Connection> {
  const wire = await open(credentials, signal).catch(rethrow);
  let previous: Promise<unknown> = Promise.resolve();
  /** A connection takes one request at a time. */
  function inTurn<Result>(request: () => Promise<Result>): Promise<Result> {
    const answer = previous.then(request);
    previous = answer.catch(() => {});
    return answer;
  }
  const settings = { ...SETTINGS[purpose] };
  let options = gel.Options.defaults().withConfig(settings);
  function send(text: string, output: number, language = LANGUAGE.edgeql): ReturnType<Wire["fetch"]> {
    return inTurn(() => wire.fetch(text, null, output, ANY_NUMBER_OF_ROWS, options, true, language)).catch((error) => {
      const refused = /permission to configure session config variable (\w+)/.exec(bareMessage(error))?.[1] ?? "";
      if (!DISPENSABLE.includes(refused) || !(refused in settings)) rethrow(error);
      delete settings[refused];
      options = gel.Options.defaults().withConfig(settings);
      return send(text, output, language);
    });
  }
  let commit: Promise<unknown> | undefined;
  const close = (): void => {
    clearInterval(pings);
    signal.removeEventListener("abort", close);
    if (!commit) return void wire.close();
    const timer = setTimeout(() => wire.close(), COMMIT_GRACE_MS);
    void commit.then(() => {
      clearTimeout(timer);
      return wire.close();
    });
  };
  const pings = setInterval(() => inTurn(() => wire.ping()).catch(close), PING_MS).unref();
  signal.addEventListener("abort", close);
  if (signal.aborted) close();
  return {
    isClient: true,
    rows: async (query) => JSON.parse((await send(query, OUTPUT.json)).result),
    sql: async (query) => (wire.takesSql ? (await send(query, OUTPUT.binary, LANGUAGE.sql)).result : undefined),
    async execute(statement) {
      const answer = send(statement, OUTPUT.none);
      if (statement === "COMMIT") commit = answer.catch(() => {}).then(() => (commit = undefined));
      return (await answer).warnings.map(bareMessage);
    },
    async describe(query) {
      await inTurn(() => wire._parse(LANGUAGE.edgeql, query, OUTPUT.binary, ANY_NUMBER_OF_ROWS, options)).catch(
        rethrow,
      );
    },
    close,
  };
}

async function open(credentials: Credentials, signal: AbortSignal): Promise<Wire> {
  const source = "gel instance credentials";
  const params = new gel.ResolvedConnectConfig();
  params.setHost(credentials.host ?? null, source);
  params.setPort(credentials.port, source);
  params.setBranch(credentials.branch ?? null, source);
  params.setUser(credentials.user ?? null, source);
  params.setPassword(credentials.password ?? null, source);
  params.setSecretKey(credentials.secret_key ?? null, source);
  params.setTlsCAData(credentials.tls_ca ?? null, source);
  params.setTlsSecurity(credentials.tls_security ?? null, source);
  params.setTlsServerName(credentials.tls_server_name ?? null, source);
  const config = { connectionParams: params, connectTimeout: CONNECT_TIMEOUT_MS };
  const opening = (Wire as unknown as Connector).connectWithTimeout(config, new gel._CodecsRegistry());

  // An exit must not wait for a server that does not answer.
  const { promise: stopped, reject } = Promise.withResolvers<never>();
  const giveUp = (): void => {
    reject(new gel.ClientConnectionClosedError("stopped"));
    opening.then((late) => late.close(), String);
  };
  signal.addEventListener("abort", giveUp);
  return Promise.race([opening, stopped]).finally(() => signal.removeEventListener("abort", giveUp));
}

function rethrow(error: unknown): never {
  const attributes = (error as { _attrs?: Map<number, Uint8Array> })._attrs;
  const read = (key: number): string | undefined => {
    const bytes = attributes?.get(key);
    return bytes && Buffer.from(bytes).toString();
  };
  const offset = read(ATTRIBUTE.byteOffset);
  throw new DatabaseError(bareMessage(error), {
    kind: kindOf(error),
    hint: read(ATTRIBUTE.hint),
    details: read(ATTRIBUTE.details),
    offset: offset === undefined ? undefined : Number(offset),
  });
}

function kindOf(error: unknown): ErrorKind {
  if (error instanceof gel.ClientConnectionError || error instanceof gel.AvailabilityError) return "unreachable";
  if (error instanceof gel.TransactionConflictError) return "conflict";
  if (error instanceof gel.QueryError) return "query";
  return error instanceof gel.ExecutionError ? "data" : "other";
}

/** The client adds the statement to an error's message, or the connection's settings. */
function bareMessage(error: unknown): string {
  const { _message, message } = error as { _message?: string; message?: string };
  return (_message ?? message ?? String(error)).replace(/\s*Attempted to connect using.*/s, "");
}
