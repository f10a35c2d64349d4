import { resolve } from "node:path";

/** `gel`'s flags that matter here. Any other is passed on unread. */
const FLAGS: Record<string, { role?: "instance" | "branch" | "connection"; value?: "text" | "path" }> = {
  "--instance": { role: "instance", value: "text" },
  "--dsn": { role: "instance", value: "text" },
  "--credentials-file": { role: "instance", value: "path" },
  "--host": { role: "instance", value: "text" },
  "--port": { role: "instance", value: "text" },
  "--unix-path": { role: "instance", value: "path" },
  "--docker": { role: "instance" },
  "--container": { role: "instance", value: "text" },
  "--branch": { role: "branch", value: "text" },
  "--database": { role: "branch", value: "text" },
  "--user": { role: "connection", value: "text" },
  "--password": { role: "connection" },
  "--no-password": { role: "connection" },
  "--password-from-stdin": { role: "connection" },
  "--secret-key": { role: "connection", value: "text" },
  "--tls-ca-file": { role: "connection", value: "path" },
  "--tls-security": { role: "connection", value: "text" },
  "--tls-server-name": { role: "connection", value: "text" },
  "--wait-until-available": { role: "connection", value: "text" },
  "--connect-timeout": { role: "connection", value: "text" },
  "--schema-dir": { value: "path" },
  "--project-dir": { value: "path" },
  "--to-revision": { value: "text" },
  "--from": { value: "text" },
};

const SHORT: Record<string, string> = {
  I: "--instance",
  H: "--host",
  P: "--port",
  b: "--branch",
  d: "--database",
  u: "--user",
};

const TARGET_VARIABLES = ["INSTANCE", "DSN", "CREDENTIALS_FILE", "HOST", "PORT"];

/** One of `gel`'s variables, under its name or its former one. */
export function gelVariable(name: string): string | undefined {
  return process.env[`GEL_${name}`] || process.env[`EDGEDB_${name}`] || undefined;
}

/** Those of `gel`'s variables that name a file, made absolute so that they hold in another folder too. */
export function portableVariables(cwd: string): Record<string, string> {
  const files = ["CREDENTIALS_FILE", "TLS_CA_FILE"].flatMap((name) => {
    const path = gelVariable(name);
    return path === undefined ? [] : [[`GEL_${name}`, resolve(cwd, path)]];
  });
  return Object.fromEntries(files);
}

/** Whether the environment says where to connect, in which case `gel` needs no initialised project. */
export function environmentNamesInstance(): boolean {
  // Docker and Kubernetes set a port of that form for a linked container named gel, and `gel` passes over it.
  return TARGET_VARIABLES.some(
    (name) => gelVariable(name) && !(name === "PORT" && gelVariable(name)?.startsWith("tcp://")),
  );
}

/** What a user passes on to `gel`. */
export class GelArguments {
  readonly given: string[];
  /** The same with every path made absolute, to be used from another folder. */
  readonly portable: string[] = [];
  /** Those that another `gel` command needs to connect in the same way. */
  readonly connectionFlags: string[] = [];
  readonly operands: string[] = [];
  /** The names of the flags that are not about the connection. */
  readonly otherFlags: string[] = [];
  readonly #values = new Map<string, string>();

  constructor(given: string[], cwd: string) {
    this.given = given;
    const rest = [...given];
    for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
      if (word === "--") {
        this.operands.push(...rest);
        this.portable.push(word, ...rest.splice(0));
      } else if (word.startsWith("-")) this.#readFlag(word, rest, cwd);
      else {
        this.operands.push(word);
        this.portable.push(word);
      }
    }
  }

  has(flag: string): boolean {
    return this.#values.has(flag);
  }

  value(flag: string): string | undefined {
    return this.#values.get(flag);
  }

  names(role: "instance" | "branch"): boolean {
    return [...this.#values.keys()].some((flag) => FLAGS[flag]?.role === role);
  }

  get namesTarget(): boolean {
    return this.names("instance") || this.names("branch");
  }

  #readFlag(word: string, rest: string[], cwd: string): void {
    // `-Iname`, `-I=name`, and after the switches of `branch switch`, `-cIname`.
    const short = /^-[ce]*([IHPbdu])=?(.+)?$/s.exec(word);
    const [, written = word, attached] = short ?? /^(--[^=]*)=(.*)$/s.exec(word) ?? [];
    const flag = (short && SHORT[written]) || written;
    const { role, value: takes } = FLAGS[flag] ?? {};
    const text = attached ?? (takes && rest.shift());
    const value = takes === "path" && text !== undefined ? resolve(cwd, text) : text;
    const words =
      value === text ? [word, ...(attached === undefined && text !== undefined ? [text] : [])] : [flag, `${value}`];
    this.#values.set(flag, value ?? "");
    this.portable.push(...words);
    if (role) this.connectionFlags.push(...words);
    else this.otherFlags.push(flag);
  }
}
