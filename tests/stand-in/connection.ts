import { applyDdl, diff, GelError, parseSchema, unknownType } from "./schema.ts";

const EMPTY = { history: [], types: {} };
const NAME = "`?([^`\\s]+)`?";

/** One connection to a branch of the stand-in's database. It knows each statement by its shape. */
export class Connection {
  /** The transaction's copy of the branch, and the migrations that it has made. */
  #transaction;
  /** The block that `START MIGRATION` opened. */
  #migration;

  constructor(store, instance, name) {
    Object.assign(this, { store, instance, name });
    this.key = `${instance}.${encodeURIComponent(name)}`;
    if (store.has(`gone.${this.key}`))
      throw new GelError("UnknownDatabaseError", `database branch '${name}' does not exist`);
  }

  get branch() {
    return this.#transaction?.branch ?? { ...structuredClone(EMPTY), ...this.store.load(`branch.${this.key}`) };
  }

  set branch(branch) {
    this.store.save(`branch.${this.key}`, branch);
  }

  /** Returns the rows. */
  run(text) {
    for (const [pattern, answer] of this.#statements) {
      const match = new RegExp(pattern, "s").exec(text);
      if (match) return [answer(...match.slice(1))].flat().filter((row) => row !== undefined);
    }
    throw new GelError("EdgeQLSyntaxError", `the stand-in does not know this statement: ${text}`);
  }

  /** Adds a migration to the history. One with no name is dev mode's. */
  migrate(ddl, name?) {
    const { branch } = this;
    applyDdl(branch.types, ddl);
    branch.history.push(name ?? `m1dev${Bun.hash(branch.history + ddl).toString(36)}`);
    if (!this.#transaction) this.branch = branch;
    else this.#transaction.action = name ? "migrate" : "migrate in dev mode";
  }

  #statements = [
    ["^START TRANSACTION", () => this.#begin()],
    ["^ROLLBACK$", () => this.#rollBack()],
    ["^COMMIT$", () => this.#commit()],
    ["^(?:DECLARE|ROLLBACK TO) SAVEPOINT", () => {}],
    ["^(START MIGRATION TO \\{)(.*)$", (prefix, sdl) => this.#startMigration(" ".repeat(prefix.length) + sdl)],
    ["^(select std::no_such_thing;\nSTART MIGRATION TO \\{)(.*)$", (prefix, sdl) => checkSyntax(prefix, sdl)],
    ["^POPULATE MIGRATION$", () => this.#populate()],
    ["^DESCRIBE CURRENT MIGRATION AS DDL$", () => this.#migration.confirmed.join("\n")],
    ["^DESCRIBE CURRENT MIGRATION AS JSON$", () => this.#describe()],
    [
      "^((?:CREATE|ALTER|DROP) TYPE .*)$",
      (ddl) => void this.#migration.confirmed.push(this.#migration.left.shift() && ddl),
    ],
    ["^(CREATE MIGRATION .*)\n;\n(select schema::ObjectType .*)", (...both) => both.flatMap((each) => this.run(each))],
    ["^CREATE MIGRATION (?:(\\w+)\\s+ONTO \\w+)?(.*)", (name, ddl) => this.#createMigration(ddl, name)],
    ["names := std::array_agg\\(schema::Migration.name\\)", () => this.#history()],
    ["^select schema::ObjectType \\{", () => this.#catalog()],
    ["^select \\[\n(.*)\n\\]$", (counts) => [counts.split(",\n").map((count) => this.#count(count))]],
    [
      "detached `default`::`([^`]+)`.*gel_watch_values := [^`.]*(?:`std`::`(\\w+)`>)?(?:\\.`([^`]+)`)?",
      (type, cast, key) => this.#values(type, cast, key),
    ],
    [
      "^select std::count\\(`default`::`([^`]+)`(?: filter (not )?exists \\.`([^`]+)`)?\\)$",
      (type, not, key) => this.#objects(type).filter((object) => !key || !object[key]?.length === !!not).length,
    ],
    ["^select (\\w+)\\.(\\w+)$", (type, key) => this.#objects(type, key).flatMap((object) => object[key] ?? [])],
    ["^insert (\\w+) \\{(.*)\\}$", (type, shape) => this.#insert(type, shape)],
    ["^select 1$", () => 1],
    ["^select sys::get_version_as_str", () => `${this.store.load("server-version", "7.1")}+0000000`],
    ["^select std::count\\(schema::Migration\\)$", () => this.branch.history.length],
    ["^select .*schema::(?:Trigger|ScalarType|Migration \\{ name, script)", () => {}],
    ["^select pg_backend_pid", () => ({ pid: "1" })],
    ["^select pid from pg_locks", () => (this.store.has("lock-waits") ? { pid: "1" } : undefined)],
    ["^select <std::str>cfg::Config.default_transaction_access_mode$", () => this.store.load("access", "ReadWrite")],
    [
      "^configure current branch (?:re)?set default_transaction_access_mode(?: := '(.*)')?$",
      (mode = "ReadWrite") => this.#setAccess(mode),
    ],
    ["^configure session set default_transaction_access_mode", () => void Object.assign(this, { mayWrite: true })],
    ["^select cfg::Config \\{ (.*) \\}$", (names) => this.#settings(names.replaceAll("`", "").split(", "))],
    [
      "^configure current branch (?:reset force_database_error|set force_database_error := '(.*)')$",
      (json) => this.store.save(`error.${this.key}`, json ? JSON.parse(unquote(json)) : null),
    ],
    ["^select sys::Branch \\{ id, last_migration \\} filter .name = '(.*)'$", (name) => this.#listing(unquote(name))],
    ["^select sys::Database.name$", () => this.#branchNames()],
    [`^create empty branch ${NAME}$`, (name) => this.#put(name, EMPTY)],
    [
      `^create data branch ${NAME} from ${NAME}$`,
      (name, from) => this.#put(name, new Connection(this.store, this.instance, from).branch),
    ],
    [`^drop branch ${NAME}(?: force)?$`, (name) => this.#put(name, undefined)],
    [`^alter branch ${NAME} (force )?rename to ${NAME}$`, (from, force, to) => this.#rename(from, to, force)],
  ];

  #setAccess(mode) {
    if (this.store.load("access") === "ReadOnly" && !this.#transaction && !this.mayWrite)
      throw new GelError("ExecutionError", "default_transaction_access_mode is set to ReadOnly");
    this.store.save("access", mode);
  }

  #begin() {
    this.#transaction = { branch: this.branch };
  }

  #rollBack() {
    this.#transaction = undefined;
  }

  #commit() {
    const { branch, action } = this.#transaction;
    this.#transaction = undefined;
    this.branch = branch;
    if (action) this.store.trace(action);
  }

  /** DDL that was planned from an edit has the schema's own words for its types. */
  #createMigration(ddl, name) {
    const unknown = /(?<=PROPERTY \S+: )(?!std::|str\b|int64\b)\p{L}+/u.exec(ddl);
    if (!unknown) return this.migrate(ddl, name);
    throw unknownType(unknown[0], "CREATE MIGRATION ".length + unknown.index);
  }

  #startMigration(sdl) {
    this.#migration = { left: diff(this.branch.types, parseSchema(sdl)), confirmed: [] };
  }

  #populate() {
    const { left, confirmed } = this.#migration;
    if (left.some(({ questions }) => questions.length > 0))
      throw new GelError("SchemaError", "cannot automatically convert");
    confirmed.push(...left.splice(0).map(({ text }) => text));
  }

  #describe() {
    const { left, confirmed } = this.#migration;
    const proposed = left[0] && { statements: [{ text: left[0].text }], required_user_input: left[0].questions };
    return { complete: !proposed && !this.store.has("incomplete"), confirmed, proposed: proposed ?? null };
  }

  #history() {
    const { history } = this.branch;
    return { branch: this.name, head: history.at(-1) ?? "", names: history };
  }

  #catalog() {
    const pointer = ([name, { id, multi, type }]) => ({
      id,
      name,
      multi,
      computed: false,
      target_id: type,
      target_name: `std::${type}`,
    });
    return Object.entries(this.branch.types).map(([name, { id, properties }]) => ({
      ...{ id, name: `default::${name}`, abstract: false, ancestors: [], links: [], ai_indexes: [] },
      properties: Object.entries(properties).map(pointer),
    }));
  }

  #objects(name, key?) {
    const type = this.branch.types[name];
    if (!type) throw new GelError("InvalidReferenceError", `object type or alias 'default::${name}' does not exist`);
    if (key && !type.properties[key])
      throw new GelError("InvalidReferenceError", `object type 'default::${name}' has no link or property '${key}'`);
    return type.objects;
  }

  #count(expression) {
    const [, type, key] = /`default`::`([^`]+)`(?:.*count\(\.`([^`]+)`)?/.exec(expression);
    return this.#objects(type, key).flatMap((object) => (key ? (object[key] ?? []) : object)).length;
  }

  #values(type, cast, key) {
    const asText = (value) => JSON.stringify(cast === "str" ? String(value) : value);
    return this.#objects(type, key).map((object) => ({
      id: object.id,
      gel_watch_values: key ? (object[key] ?? []).map(asText) : [""],
    }));
  }

  #insert(type, shape) {
    const { branch } = this;
    const fields = [...shape.matchAll(/(\w+) := (\{.*?\}|'.*?')/g)].map(([, key, values]) => [
      key,
      values.match(/'.*?'/g).map((value) => value.slice(1, -1)),
    ]);
    const id = crypto.randomUUID();
    branch.types[type].objects.push({ id, ...Object.fromEntries(fields) });
    this.branch = branch;
    return { id };
  }

  #settings(names) {
    const known = this.store.load("settings", {});
    const unknown = names.find((name) => !(name in known));
    if (unknown)
      throw new GelError("InvalidReferenceError", `object type 'cfg::Config' has no link or property '${unknown}'`);
    return Object.fromEntries(names.map((name) => [name, known[name]]));
  }

  #listing(name) {
    if (this.store.has(`gone.${this.instance}.${encodeURIComponent(name)}`)) return undefined;
    return { id: name, last_migration: new Connection(this.store, this.instance, name).branch.history.at(-1) ?? null };
  }

  #branchNames() {
    const prefix = `branch.${this.instance}.`;
    return this.store
      .names()
      .flatMap((name) => (name.startsWith(prefix) ? decodeURIComponent(name.slice(prefix.length)) : []));
  }

  /** Any branch exists, and is empty, until it has been dropped or renamed. */
  #put(name, branch) {
    const key = `${this.instance}.${encodeURIComponent(name)}`;
    this.store.save(branch ? `branch.${key}` : `gone.${key}`, branch);
    this.store.remove(branch ? `gone.${key}` : `branch.${key}`);
  }

  #rename(from, to, force) {
    if (!force && this.store.names().some((name) => name.startsWith(`connected.${this.instance}.${from}.`)))
      throw new GelError("ExecutionError", `database branch '${from}' is being accessed by other users`);
    if (from === this.name) throw new GelError("ExecutionError", "cannot rename the currently open database branch");
    this.#put(to, new Connection(this.store, this.instance, from).branch);
    this.#put(from, undefined);
  }
}

function checkSyntax(prefix, sdl) {
  try {
    parseSchema(" ".repeat(prefix.length) + sdl);
  } catch (error) {
    if (error.name === "EdgeQLSyntaxError") throw error;
  }
  throw new GelError("InvalidReferenceError", "object type or alias 'std::no_such_thing' does not exist", 7);
}

function unquote(literal) {
  return literal.replace(
    /\\(?:U(\w{8})|(.))/g,
    (_all, code, char) => char ?? String.fromCodePoint(Number.parseInt(code, 16)),
  );
}
