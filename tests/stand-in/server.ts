/*
 * A stand-in for the Gel server, which a test can make fail at any statement. The user's name stands for the instance.
 * `database-contract.test.ts` holds it to the real one.
 */
import { Connection } from "./connection.ts";
import { GelError } from "./schema.ts";
import { listen } from "./wire.ts";

const ERROR_CODES = {
  EdgeQLSyntaxError: 0x04010100,
  InvalidReferenceError: 0x04030000,
  UnknownDatabaseError: 0x04030005,
  DisabledCapabilityError: 0x03040200,
  SchemaError: 0x04040000,
  ExecutionError: 0x05000000,
  InvalidValueError: 0x05010000,
  MissingRequiredError: 0x05020002,
  TransactionSerializationError: 0x05030101,
  AuthenticationError: 0x07010000,
};
const HINT = 1;
const BYTE_OFFSET = 0xfff1;

function refusal(error, statement = "") {
  if (!(error instanceof GelError)) throw error;
  const offset = error.offset === undefined ? undefined : Buffer.byteLength(statement.slice(0, error.offset));
  const attributes = { [BYTE_OFFSET]: offset, [HINT]: error.hint };
  return { error: { code: ERROR_CODES[error.name], message: error.message, attributes } };
}

/**
 * `before` and `after` are awaited around each statement, so that a test can act at that very step. If one returns
 * "hang up", the connection is cut there. If it throws a `GelError`, that is the answer.
 */
export function startServer(store) {
  const server = { before: (_statement, _settings) => {}, after: (_statement) => {} };

  function open(user, database) {
    if (store.has("down")) return "hang up";
    if (database === "__default__") throw new GelError("UnknownDatabaseError", "no such branch");
    if (store.has("bad-password")) throw new GelError("AuthenticationError", "authentication failed");
    const isDefault = database === "edgedb" && !store.has(`branch.${user}.edgedb`);
    const connection = new Connection(store, user, isDefault ? "main" : database);
    const mark = `connected.${connection.key}.${crypto.randomUUID()}`;
    store.save(mark);
    async function ask({ text, settings }) {
      if (store.has("down")) return "hang up";
      store.log("statements", text);
      if ((await server.before(text, settings)) === "hang up" || !store.has(mark)) return "hang up";
      const rows = connection.run(text);
      return (await server.after(text)) === "hang up" ? "hang up" : { rows };
    }
    return {
      ask: (request) => ask(request).catch((error) => refusal(error, request.text)),
      ping: () => (store.has("down") ? "hang up" : store.save("pinged")),
      close: () => store.remove(mark),
    };
  }

  const listener = listen((...names) => Promise.try(open, ...names).catch(refusal));
  store.save("port", listener.port);
  return Object.assign(server, { stop: () => listener.stop(true) });
}
