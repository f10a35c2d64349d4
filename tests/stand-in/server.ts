/*
 * A stand-in for the Gel server: enough of the binary protocol, over TLS on loopback, for npm's client to talk to
 * `connection.ts`. The user's name stands for the instance. `database-contract.test.ts` holds it to the real one.
 */
import { Connection } from "./connection.ts";
import { GelError } from "./schema.ts";

const ERROR_CODES = {
  EdgeQLSyntaxError: 0x04010100,
  InvalidReferenceError: 0x04030000,
  UnknownDatabaseError: 0x04030005,
  SchemaError: 0x04040000,
  ExecutionError: 0x05000000,
  InvalidValueError: 0x05010000,
  MissingRequiredError: 0x05020002,
  AuthenticationError: 0x07010000,
};
const HINT = 1;
const BYTE_OFFSET = 0xfff1;
const NO_TYPE = Buffer.alloc(16);
const STR_TYPE = Buffer.from("00000000000000000000000000000101", "hex");

const int = (bytes, value) => Buffer.from(value.toString(16).padStart(bytes * 2, "0"), "hex");
const sized = (text) => Buffer.concat([int(4, Buffer.byteLength(text)), Buffer.from(text)]);
function message(type, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from(type), int(4, body.length + 4), body]);
}

const READY = message("Z", int(2, 0), "I");
const DONE = message("C", int(2, 0), int(8, 0), sized("OK"), NO_TYPE, sized(""));
const LOG = message("L", int(1, 60), int(4, 0xf0000000), sized("a word from the server"), int(2, 0));

function errorMessage(error, statement = "") {
  if (!(error instanceof GelError)) throw error;
  const offset = error.offset === undefined ? undefined : Buffer.byteLength(statement.slice(0, error.offset));
  const given = [
    [BYTE_OFFSET, offset],
    [HINT, error.hint],
  ].filter(([, value]) => value !== undefined);
  const attributes = [int(2, given.length), ...given.flatMap(([key, value]) => [int(2, key), sized(`${value}`)])];
  return message("E", int(1, 120), int(4, ERROR_CODES[error.name]), sized(error.message), ...attributes);
}

function textsFrom(body, start, count) {
  let at = start;
  return Array.from({ length: count }, () => {
    const from = at + 4;
    at = from + body.readUInt32BE(at);
    return body.toString("utf8", from, at);
  });
}

let certificate = "";

/** A key and its certificate, in one text. */
function selfSigned() {
  const request =
    "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout - -out -";
  certificate ||= Bun.spawnSync(request.split(" ")).stdout.toString();
  return certificate;
}

/**
 * `before` and `after` are awaited around each statement, so that a test can act at that very step. If one returns
 * "hang up", the connection is cut there.
 */
export function startServer(store) {
  const server = { before: (_statement) => {}, after: (_statement) => {} };

  async function answer(socket, type, body) {
    if (store.has("down")) return "hang up";
    if (type === "V") {
      const [, user, , database] = textsFrom(body, 6, 4);
      if (database === "__default__") throw new GelError("UnknownDatabaseError", "no such branch");
      const isDefault = database === "edgedb" && !store.has(`branch.${user}.edgedb`);
      if (store.has("bad-password")) throw new GelError("AuthenticationError", "authentication failed");
      socket.data.connection = new Connection(store, user, isDefault ? "main" : database);
      socket.data.mark = `connected.${socket.data.connection.key}.${crypto.randomUUID()}`;
      store.save(socket.data.mark);
      return [message("R", int(4, 0)), message("s", NO_TYPE, sized("")), READY];
    }
    if (type === "S" && socket.data.lastType === "S") store.save("pinged");
    socket.data.lastType = type;
    if (type !== "O") return type === "S" ? [READY] : "hang up";
    const [statement] = textsFrom(body, 29, 1);
    store.log("statements", statement);
    if ((await server.before(statement)) === "hang up" || socket.data.closed) return "hang up";
    try {
      const rows = socket.data.connection.run(statement);
      if ((await server.after(statement)) === "hang up") return "hang up";
      const description = message(
        "T",
        int(2, 0),
        int(8, 0),
        "m",
        NO_TYPE,
        sized(""),
        STR_TYPE,
        sized(Buffer.concat([sized(Buffer.concat([int(1, 2), STR_TYPE]))])),
      );
      return [LOG, description, message("D", int(2, 1), sized(JSON.stringify(rows))), DONE];
    } catch (error) {
      return [errorMessage(error, statement)];
    }
  }

  const listener = Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    tls: { key: selfSigned(), cert: selfSigned(), ALPNProtocols: Buffer.from("\x0dedgedb-binary") },
    socket: {
      open(socket) {
        socket.data = { unread: Buffer.alloc(0), turn: Promise.resolve() };
      },
      close(socket) {
        if (socket.data) socket.data.closed = true;
        if (socket.data?.mark) store.remove(socket.data.mark);
      },
      data(socket, chunk) {
        const { data } = socket;
        data.unread = Buffer.concat([data.unread, chunk]);
        while (data.unread.length >= 5 && data.unread.length > data.unread.readUInt32BE(1)) {
          const whole = data.unread.subarray(0, data.unread.readUInt32BE(1) + 1);
          data.unread = data.unread.subarray(whole.length);
          data.turn = data.turn.then(async () => {
            if (data.closed) return;
            const reply = await answer(socket, String.fromCharCode(whole[0]), whole.subarray(5)).catch((error) => [
              errorMessage(error),
            ]);
            if (reply === "hang up") socket.terminate();
            else socket.write(Buffer.concat(reply));
          });
        }
      },
    },
  });
  store.save("port", listener.port);
  return Object.assign(server, { stop: () => listener.stop(true) });
}
