import type { EventStream } from "@gel-watch/events";
import { failure } from "@gel-watch/problems";
import { environmentNamesInstance, GelArguments, gelVariable, portableVariables } from "../cli/arguments.ts";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import type { ProjectLink } from "../cli/project-info.ts";
import { linkFlags, linkInForce } from "../cli/project-info.ts";
import type { Context } from "../context.ts";
import type { History } from "../edgeql/statements.ts";
import { cliConnection } from "./cli-connection.ts";
import type { Connection, Purpose } from "./connection.ts";
import { DatabaseError, readHistory } from "./connection.ts";
import type { CliTarget, Credentials } from "./credentials.ts";
import { cliTarget, parseCredentials } from "./credentials.ts";

/** Where the project, the flags and the environment lead at one moment. */
export interface Address {
  link: ProjectLink;
  /** Missing where only a host or a file is named. */
  instance?: string;
  /** Missing for the server's default branch. */
  branch?: string;
  /** Missing where `gel` cannot put them into words, as for a Unix socket. */
  credentials?: Credentials;
}

export interface Opened {
  connection: Connection;
  history: History;
  /** How `gel` reaches the same branch. */
  gel: CliTarget;
  /** Set where the connection is `gel query`: why the client cannot be used. */
  clientProblem?: string;
}

/** The client asks for the default branch by this name, and gets another where one has that name. */
const OLD_DEFAULT = "edgedb";

/** The database to talk to: the project's, as far as the user's connection flags say nothing else. */
export class Target {
  /** With absolute paths, since `gel` does not always run in the user's folder. */
  readonly args: GelArguments;
  /** Whether to wait for a server that is down, as `gel` does. A watcher tries once, so that rules can run meanwhile. */
  readonly #waits: boolean;
  /** Once the client has worked, a failure is the server's, and no reason to go on without counting. */
  #clientWorks = false;

  constructor(args: GelArguments, { waits }: { waits: boolean }) {
    this.args = new GelArguments(args.portable, "/");
    this.#waits = waits;
  }

  /** Asks `gel`, which needs no server for it. Throws a `UserError` for what is wrong with the set-up. */
  async resolve(context: Context, mayBeUnlinked = false): Promise<Address> {
    const { args } = this;
    const found = this.#credentials(context);
    // With credentials and no link, `gel` has found a server by itself, as in a Docker container.
    const [link, credentials] = await Promise.all([
      linkInForce(new Gel(context), context.project, args, async () => mayBeUnlinked || (await found) !== undefined),
      found,
    ]);
    const unflagged = environmentNamesInstance() ? gelVariable("INSTANCE") : link.instance;
    const instance = args.names("instance") ? args.value("--instance") : unflagged;
    // Before 7.7, `project info` names no branch. The credentials do on every version.
    return { link, instance, branch: credentials ? (credentials.branch ?? undefined) : link.branch, credentials };
  }

  /** Enough of an address to read from. Unlike `resolve`, it works beside a manifest that `gel` refuses. */
  async resolveForReading(context: Context): Promise<Address> {
    const credentials = await this.#credentials(context);
    return credentials ? { link: {}, credentials } : this.resolve(context, true);
  }

  /** Connects with the client, or else through `gel`. Throws a `DatabaseError` if neither can. */
  async open(context: Context, address: Address, purpose: Purpose = "migration"): Promise<Opened> {
    const first = await this.#openClient(context, address, purpose).catch((error: Error) => error);
    if (!(first instanceof Error)) return first;
    if (context.signal.aborted || (this.#clientWorks && !this.#waits && address.credentials)) throw first;

    const connection = cliConnection(new Gel(context), this.#flags(address));
    const history = await readHistory(connection);
    // The server may have come up just now.
    return this.#openClient(context, address, purpose).catch((error: Error) => ({
      connection,
      history,
      gel: this.#cliTarget(context, { ...address, credentials: undefined }),
      clientProblem: error.message,
    }));
  }

  async #credentials(context: Context): Promise<Credentials | undefined> {
    const ask = async (): Promise<Credentials | undefined> =>
      parseCredentials(
        (await new Gel(context).ask(["instance", "credentials", "--json", ...this.args.connectionFlags])).stdout,
      );
    // Without them nothing can be counted, so one failure is not taken as final.
    return (await ask()) ?? ask();
  }

  async #openClient(context: Context, address: Address, purpose: Purpose): Promise<Opened> {
    const connection = await connect(address, purpose, context.signal);
    try {
      const history = await readHistory(connection);
      if (!address.credentials?.branch && history.branch === OLD_DEFAULT) await this.#checkIsDefault(context, address);
      this.#clientWorks = true;
      return { connection, history, gel: this.#cliTarget(context, address) };
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  async #checkIsDefault(context: Context, address: Address): Promise<void> {
    const { branch } = await readHistory(cliConnection(new Gel(context), this.#flags(address)));
    if (branch === OLD_DEFAULT) return;
    const message = `it takes the branch ${OLD_DEFAULT} for the default one. \`gel branch switch\` or --branch names the right one`;
    throw new DatabaseError(message, { kind: "other" });
  }

  #cliTarget({ cwd }: Context, address: Address): CliTarget {
    const { credentials } = address;
    return credentials ? cliTarget(credentials) : { flags: this.#flags(address), env: portableVariables(cwd) };
  }

  /** These still reach the same branch after a `gel branch switch`. */
  #flags({ link, branch }: Address): string[] {
    const { args } = this;
    const once = this.#waits ? [] : NO_WAIT.filter((flag) => !args.has(flag.split("=")[0] ?? ""));
    return [...linkFlags({ ...link, branch }, !args.names("branch")), ...args.connectionFlags, ...once];
  }
}

/** A connection of Gel's client, which is loaded only now. Throws a `DatabaseError`. */
export async function connect(
  { credentials }: Pick<Address, "credentials">,
  purpose: Purpose,
  signal: AbortSignal,
): Promise<Connection> {
  if (!credentials) throw new DatabaseError("`gel instance credentials` gives none for this target", { kind: "other" });
  return (await import("./binary-connection.ts")).connect(credentials, purpose, signal);
}

/** For what makes or replaces branches. Throws a `UserError` where `gel` cannot put the target into words. */
export function needCredentials({ credentials }: Address): Credentials {
  if (credentials) return credentials;
  const message = "this needs the target's credentials, and `gel instance credentials` gives none";
  const remedy = "Connect by a host and a port, and not through a Unix socket. `gel restore` can put a dump back.";
  throw failure(message, remedy);
}

/** Where a server is. An instance's name will not do, since its credentials can be replaced. */
export function serverOf({ instance, credentials }: Address): string {
  return credentials ? `${credentials.host ?? "localhost"}:${credentials.port}` : (instance ?? "an unknown address");
}

/** The database's version, which the engine compares as it does a file's stamp. */
export function versionOf(address: Address, { branch, head }: Pick<History, "branch" | "head">): string {
  return JSON.stringify([serverOf(address), branch, head]);
}

export interface BranchName {
  /** For the user, such as "branch main of dev". */
  label: string;
  /** For what is stored about it. Where the address is not known, the label stands in. */
  address: string;
}

export function nameOfBranch(address: Address, branch: string): BranchName {
  const server = address.instance ?? (address.credentials ? serverOf(address) : "the server");
  const label = `branch ${branch} of ${server}`;
  return { label, address: address.credentials ? `${serverOf(address)}/${branch}` : label };
}

/** Whoever migrates in dev mode should know when that is not on this machine. */
export function announceIfRemote(address: Address, events: EventStream): void {
  const host = address.credentials?.host ?? "localhost";
  if (/^(?:localhost|.*\.localhost|127\.[\d.]+|::1|0\.0\.0\.0)$/i.test(host)) return;
  const message = `The server ${serverOf(address)} is not on this machine. Dev mode changes it, and it gets no automatic backup.`;
  events.notice("warning", "remote-server", message);
}
