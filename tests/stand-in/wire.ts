/* Enough of Gel's binary protocol, over TLS on loopback, for npm's client. What it answers is for the caller to say. */

const NO_TYPE = Buffer.alloc(16);
/** Where a request has its language, and then its text. */
const [LANGUAGE_AT, TEXT_AT] = [26, 29];

const int = (bytes, value) => Buffer.from(value.toString(16).padStart(bytes * 2, "0"), "hex");
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const sized = (text) => joined(int(4, Buffer.byteLength(text)), text);
const message = (type, ...parts) => joined(type, int(4, joined(...parts).length + 4), ...parts);

const SCALARS = { str: int(16, 0x101), bool: int(16, 0x109), duration: int(16, 0x10e) };
const scalar = (id) => sized(joined(int(1, 2), id));
const shape = (id, fields) =>
  sized(
    joined(
      int(1, 8),
      id,
      int(2, fields.length),
      ...fields.flatMap(([name, at]) => [int(4, 0), "o", sized(name), int(2, at)]),
    ),
  );

/** The settings that a session may have. The client sends them with every request. */
const SETTINGS = Object.entries({
  force_database_error: "str",
  apply_access_policies: "bool",
  session_idle_transaction_timeout: "duration",
  query_execution_timeout: "duration",
  auto_rebuild_query_cache: "bool",
});
const STATE = message(
  "s",
  int(16, 0x2002),
  sized(
    joined(
      ...Object.values(SCALARS).map(scalar),
      shape(
        int(16, 0x2001),
        SETTINGS.map(([name, type]) => [name, Object.keys(SCALARS).indexOf(type)]),
      ),
      shape(int(16, 0x2002), [["config", 3]]),
    ),
  ),
);
const READY = message("Z", int(2, 0), "I");
const DONE = message("C", int(2, 0), int(8, 0), sized("OK"), NO_TYPE, sized(""));
const LOG = message("L", int(1, 60), int(4, 0xf0000000), sized("a word from the server"), int(2, 0));

function partsFrom(body, start, count, gap = 0) {
  let at = start;
  return Array.from({ length: count }, () => {
    const from = at + gap + 4;
    const key = gap && body.readUInt32BE(at);
    at = from + body.readUInt32BE(at + gap);
    return { key, bytes: body.subarray(from, at), end: at };
  });
}

function readRequest(body) {
  const [{ bytes: text, end }] = partsFrom(body, TEXT_AT, 1);
  const [{ bytes: state }] = partsFrom(body, end + 16, 1);
  const [{ bytes: config }] = partsFrom(state, 4, 1, 4);
  const settings = partsFrom(config, 4, config.readUInt32BE(0), 4).map(({ key, bytes }) => {
    const [name, type] = SETTINGS[key];
    return [name, type === "str" ? `${bytes}` : type === "bool" ? bytes[0] === 1 : Number(bytes.readBigInt64BE())];
  });
  const [language, output] = body.toString("latin1", LANGUAGE_AT, TEXT_AT);
  return { text: `${text}`, language, output, settings: Object.fromEntries(settings) };
}

function rowsMessages(rows, { language }) {
  const describe = (id, ...types) =>
    message("T", int(2, 0), int(8, 0), "m", NO_TYPE, sized(""), id, sized(joined(scalar(SCALARS.str), ...types)));
  const data = (bytes) => message("D", int(2, 1), sized(bytes));
  if (language !== "S") return [describe(SCALARS.str), data(JSON.stringify(rows))];
  // The only SQL that is asked has this one column.
  const record = sized(joined(int(1, 13), int(16, 0x2003), int(2, 1), sized("pid"), int(2, 0)));
  return [
    describe(int(16, 0x2003), record),
    ...rows.map(({ pid }) => data(joined(int(4, 1), int(4, 0), sized(`${pid}`)))),
  ];
}

function errorMessage({ code, message: text, attributes = {} }) {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const pairs = given.flatMap(([key, value]) => [int(2, Number(key)), sized(`${value}`)]);
  return message("E", int(1, 120), int(4, code), sized(text), int(2, given.length), ...pairs);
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
 * `open(user, branch)` gives a conversation: `ask(request)`, `ping()` and `close()`. The first two and `open` may also give
 * "hang up", which cuts the connection, or an `{ error }`. An answer is `{ rows }`.
 */
export function listen(open) {
  async function reply(data, type, body) {
    const isPing = type === "S" && data.lastType === "S";
    data.lastType = type;
    if (type === "S") return isPing && data.conversation.ping?.() === "hang up" ? "hang up" : [READY];
    if (!"VOP".includes(type)) return "hang up";
    const request = type !== "V" && { ...readRequest(body), describes: type === "P" || undefined };
    const [, user, , branch] = request ? [] : partsFrom(body, 6, 4).map(({ bytes }) => `${bytes}`);
    const answer = await (request ? data.conversation.ask(request) : open(user, branch));
    if (answer === "hang up" || answer.error) return answer.error ? [errorMessage(answer.error)] : answer;
    if (request.describes) return rowsMessages([], request).slice(0, 1);
    if (request) return [LOG, ...rowsMessages(answer.rows, request), DONE];
    data.conversation = answer;
    if (data.closed) answer.close();
    return [message("R", int(4, 0)), STATE, READY];
  }

  function flush(socket) {
    const { data } = socket;
    data.unsent = data.unsent.subarray(Math.max(0, socket.write(data.unsent)));
  }

  return Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    tls: { key: selfSigned(), cert: selfSigned(), ALPNProtocols: Buffer.from("\x0dedgedb-binary") },
    socket: {
      open(socket) {
        socket.data = { unread: Buffer.alloc(0), unsent: Buffer.alloc(0), turn: Promise.resolve() };
      },
      close({ data }) {
        if (data) data.closed = true;
        data?.conversation?.close();
      },
      drain: flush,
      data(socket, chunk) {
        const { data } = socket;
        data.unread = Buffer.concat([data.unread, chunk]);
        while (data.unread.length >= 5 && data.unread.length > data.unread.readUInt32BE(1)) {
          const whole = data.unread.subarray(0, data.unread.readUInt32BE(1) + 1);
          data.unread = data.unread.subarray(whole.length);
          data.turn = data.turn.then(async () => {
            if (data.closed) return;
            const messages = await reply(data, String.fromCharCode(whole[0]), whole.subarray(5));
            if (messages === "hang up") return socket.terminate();
            data.unsent = Buffer.concat([data.unsent, ...messages]);
            flush(socket);
          });
        }
      },
    },
  });
}
