/*
 * Conversations with a real server and the real CLI. `bun run record` has them, and writes them down. Any other run plays them
 * back, and fails at the first statement, or setting of a session, that is not the recorded one.
 */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import * as gel from "gel";
import { listen } from "../stand-in/wire.ts";
import { CHECKOUT } from "./build.ts";
import { afterTest } from "./cleanup.ts";
import { realGel } from "./real-gel.ts";

const CREDENTIALS = process.env.GEL_TEST_CREDENTIALS;
export const isRecording = !!process.env.GEL_TEST_RECORD;

const PROTOCOL_ERROR = 0x03010000;
/** How often the locks are looked at depends on the clock, so that is no part of a conversation. */
const isLockPoll = ({ text }) => text.includes("pg_locks");

async function real(args) {
  const env = { ...process.env, GEL_RUN_VERSION_CHECK: "never", NO_COLOR: "1" };
  const child = Bun.spawn([realGel(), `--credentials-file=${CREDENTIALS}`, ...args], { cwd: "/", env, stderr: "pipe" });
  const [stdout, stderr, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  return { stdout, stderr, status };
}

async function must(...args) {
  const { stdout, stderr, status } = await real(args);
  if (status !== 0) throw new Error(`gel ${args.join(" ")}: ${stderr}`);
  return stdout;
}

export const VERSIONS = isRecording
  ? [/\d+\.\d+/.exec(await must("query", "select sys::get_version_as_str()"))[0]]
  : ["6.11", "7.1"];

/**
 * Puts a recording in the place of a project's stand-ins. Its `finish` resolves to what was not as recorded. The stand-in for
 * the CLI goes on answering all but its `commands`.
 */
export async function withRecording(folder, version, name, commands = ["migrate", "migration"]) {
  const file = join(CHECKOUT, "tests/recordings", version, `${name.replace(/\W+/g, "-").toLowerCase()}.jsonl`);
  const tape = isRecording ? await recorder(file) : player(file);
  // The names of gel-watch's own branches depend on the project's folder and on pids, so they go by their kind and order.
  const aliases = new Map();
  const aliasFor = (kind) => (kind === "trial" ? "THE_COPY" : `${kind.toUpperCase()}_${aliases.size + 1}`);
  const rewrite = (value, pattern, replace) => JSON.parse(JSON.stringify(value).replace(pattern, replace));
  const hide = (value) =>
    rewrite(value, /gel_watch_(trial|scratch|template|restored|replaced)_\w+/g, (found, kind) =>
      aliases.getOrInsert(found, aliasFor(kind)),
    );
  const show = (value) =>
    rewrite(
      value,
      /THE_COPY|\b[A-Z]+_\d+\b/g,
      (alias) => aliases.keys().find((key) => aliases.get(key) === alias) ?? alias,
    );

  const server = listen(async (_user, branch) => {
    const line = await tape.open(hide(branch));
    return {
      ask: async (request) => (isLockPoll(request) ? { rows: [] } : show(await line.ask(hide(request)))),
      close: line.close,
    };
  });
  const cli = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      const { words, schemaDir, branch } = hide(await request.json());
      const [command, operand] = words;
      // A dump's path is no part of the conversation.
      const text = /^(?:dump|restore)$/.test(command) ? command : words.join(" ");
      const answer = await tape.cli(branch ? `${branch}: ${text}` : text, { command, operand, schemaDir, branch });
      return Response.json(show({ ...answer, stderr: answer.stderr.replaceAll("SCHEMA_DIR", schemaDir) }));
    },
  });
  afterTest(() => Promise.all([server.stop(true), cli.stop(true)]));
  folder.gel.set("port", server.port);
  folder.gel.set("recorded", { url: cli.url.href, commands });
  return tape;
}

/** A line of the file is an exchange. `on` numbers its connection in the order of their first requests, or says "cli". */
async function recorder(file) {
  // On the server, each branch of the test has this before its name.
  const prefix = `test_${crypto.randomUUID().slice(0, 8)}_`;
  const main = `${prefix}main`;
  const ours = (names) => names.filter((name) => name.startsWith(prefix));
  await must("query", `create empty branch ${main}`);
  afterTest(async () => {
    for (const name of ours(JSON.parse(await must("query", "-F", "json", "select sys::Database.name"))))
      await must("query", `drop branch \`${name}\` force`);
  });
  const outward = (text) => (/^\w+ (?:\w+ )?branch `/.test(text) ? text.replace(/`(.*?)`/g, `\`${prefix}$1\``) : text);
  const inward = (text, json) =>
    (text.includes("sys::Database.name") ? JSON.stringify(ours(JSON.parse(json))) : json).replaceAll(prefix, "");
  const exchanges = [];
  let connections = 0;

  async function open(branch) {
    const client = gel.createClient({ credentialsFile: CREDENTIALS, branch: prefix + branch });
    const connection = await client.pool.getNewConnection();
    let on = 0;
    let lastSettings = {};
    async function ask({ text, language, output, settings, describes }) {
      on ||= ++connections;
      // A duration is the only setting that is a number, and it is always zero.
      const config = Object.entries(settings).map(([name, value]) => [name, value === 0 ? new gel.Duration() : value]);
      const options = gel.Options.defaults().withConfig(Object.fromEntries(config));
      const exchange = { on, text, settings: isDeepStrictEqual(settings, lastSettings) ? undefined : settings };
      lastSettings = settings;
      exchanges.push(exchange);
      const [outputCode, many, languageCode] = Buffer.from(`${output}m${language}`);
      const asking = describes
        ? connection._parse(languageCode, text, outputCode, many, options)
        : connection.fetch(outward(text), null, outputCode, many, options, true, languageCode);
      exchange.answer = await asking.then(
        ({ result }) => ({ rows: output === "j" ? JSON.parse(inward(text, result)) : language === "S" ? result : [] }),
        (error) => ({ error: describe(error) }),
      );
      return exchange.answer;
    }
    return { ask, close: () => connection.close() };
  }

  return {
    open,
    async cli(text, { command, operand, schemaDir, branch = "main" }) {
      const args = {
        migrate: ["--dev-mode", "--quiet", `--schema-dir=${schemaDir}`],
        migration: [operand, "--from-fs", `--schema-dir=${schemaDir}`],
        query: ["-F", "json", outward(operand ?? "")],
        dump: ["--include-secrets", operand],
        restore: [operand],
      }[command];
      const { status, stdout, stderr } = await real([`--branch=${prefix}${branch}`, command, ...args]);
      const answer = { status, stderr: status === 0 ? "" : inward("", stderr).replaceAll(schemaDir, "SCHEMA_DIR") };
      if (command === "query" && status === 0) answer.stdout = inward(text, stdout);
      exchanges.push({ on: "cli", text, answer });
      return answer;
    },
    /** Runs the real CLI on the branch. It is not recorded. */
    direct: (...args) => must(`--branch=${main}`, ...args),
    finish() {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, exchanges.map((exchange) => `${JSON.stringify(exchange)}\n`).join(""));
      return [];
    },
  };
}

/** A hint, the details and the place. The other attributes can hold the server's traceback. */
function describe({ code, _message, _attrs }) {
  const kept = [1, 2, -15].flatMap((key) =>
    _attrs?.has(key) ? [[key & 0xffff, `${Buffer.from(_attrs.get(key))}`]] : [],
  );
  return { code, message: _message, attributes: Object.fromEntries(kept) };
}

function player(file) {
  const lines = readFileSync(file, "utf8").trim().split("\n");
  const { cli = [], ...rest } = Object.groupBy(
    lines.map((line) => JSON.parse(line)),
    ({ on }) => on,
  );
  const unopened = Object.values(rest);
  const all = [cli, ...unopened];
  const differences = [];

  function next(exchanges, text, sameSettings = () => true) {
    const recorded = exchanges[0];
    if (recorded?.text === text && sameSettings(recorded)) return exchanges.shift().answer;
    differences.push(
      `asked: ${text}\nrecorded, with the session's settings: ${JSON.stringify({ ...recorded, answer: undefined })}`,
    );
    return undefined;
  }

  return {
    open() {
      let exchanges = null;
      let expected = {};
      function ask({ text, settings }) {
        exchanges ??= unopened.shift() ?? [];
        const answer = next(exchanges, text, (recorded) => {
          expected = recorded.settings ?? expected;
          return isDeepStrictEqual(settings, expected);
        });
        return answer ?? { error: { code: PROTOCOL_ERROR, message: "not in the recording" } };
      }
      return { ask, close() {} };
    },
    cli: (text) => next(cli, text) ?? { status: 1, stderr: "not in the recording" },
    direct: () => undefined,
    finish: () => [...differences, ...all.flat().map(({ text }) => `never asked: ${text}`)].slice(0, 1),
  };
}
