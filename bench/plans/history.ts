/* A project's own history of schemas, as edits of one declaration at a time. */
import { posix } from "node:path";
import type { Declaration } from "@gel-watch/sdl";
import { Outline } from "@gel-watch/sdl";

export interface Revision {
  commit: string;
  schema: string[];
  queries: string[];
}

/** Each commit up to `HEAD` that has changed a schema file in `dbschema`, oldest first. */
export function revisionsOf(repository: string): Revision[] {
  const git = (...args: string[]): string => `${Bun.spawnSync(["git", "-C", repository, ...args]).stdout}`;
  const log = git("log", "--reverse", "--first-parent", "--format=%h", "--", "dbschema/*.gel", "dbschema/*.esdl");
  return log
    .split("\n")
    .filter(Boolean)
    .map((commit) => {
      const paths = git("ls-tree", "-rz", "--name-only", commit).split("\0");
      const read = (test: (path: string) => boolean): string[] =>
        paths.filter(test).map((path) => git("show", `${commit}:${path}`));
      return {
        commit,
        schema: read((path) => posix.dirname(path) === "dbschema" && /\.(gel|esdl)$/.test(path)).map(withoutAi),
        queries: read((path) => path.endsWith(".edgeql") && !path.startsWith("dbschema/")),
      };
    });
}

/** That extension needs a provider's key. */
export function withoutAi(text: string): string {
  return text.replace(/^.*(?:using extension (?:ai|pgvector)|index ext::ai::index).*$/gm, "");
}

/** A change of one declaration: a member of a type, or anything in a module. */
export type Change = (declarations: Declaration[]) => Declaration[];

const keyOf = ({ kind, module, name }: Declaration): string => `${kind} ${module} ${name}`;

/** The changes from one schema to the next. What has gone and what has come in one place count as one, since that may be a rename. */
export function changesBetween(before: string[], after: string[]): Change[] {
  return changesOf(declarationsOf(before), declarationsOf(after));
}

export function declarationsOf(texts: string[]): Declaration[] {
  return new Outline(texts).declarations;
}

function changesOf(before: Declaration[], after: Declaration[]): Change[] {
  const [old, now] = [before, after].map((list) => new Map(list.map((each) => [keyOf(each), each])));
  const gone = before.filter((each) => !now?.has(keyOf(each)));
  const replacing = (was: Declaration | undefined, is: Declaration | undefined): Change => {
    return (list) => [...list.filter((each) => !was || keyOf(each) !== keyOf(was)), ...(is ? [is] : [])];
  };
  const changes = [...(now?.values() ?? [])].flatMap((is): Change[] => {
    const was = old?.get(keyOf(is));
    if (!was) {
      const at = gone.findIndex(({ kind }) => kind === is.kind);
      return [replacing(at < 0 ? undefined : gone.splice(at, 1)[0], is)];
    }
    if (was.spelling === is.spelling) return [];
    if (is.kind !== "type") return [replacing(was, is)];
    const inType = (change: (type: Declaration) => Declaration): Change => {
      return (list) => list.map((each) => (keyOf(each) === keyOf(is) ? change(each) : each));
    };
    const heads = headOf(was) === headOf(is) ? [] : [inType(({ body }) => ({ ...is, body }))];
    const members = changesOf(was.body, is.body).map((change) =>
      inType((type) => ({ ...type, body: change(type.body) })),
    );
    return [...heads, ...members];
  });
  return [...changes, ...gone.map((was) => replacing(was, undefined))];
}

/** The declarations as one file. */
export function textOf(declarations: Declaration[]): string {
  const write = (each: Declaration): string =>
    `${headOf(each)}${each.body.length > 0 ? ` {\n${each.body.map(write).join("")}}` : ""};\n`;
  const placed = (each: Declaration): string => {
    if (each.kind === "module") return `module ${each.name} {};\n`;
    const isQualified = each.head.slice(0, each.head.length - each.rest.length).some(({ text }) => text === "::");
    return each.module === "" || isQualified ? write(each) : `module ${each.module} { ${write(each)} };\n`;
  };
  return declarations.map(placed).join("");
}

function headOf({ text, head }: Declaration): string {
  return text.slice(head[0]?.start, head.at(-1)?.end ?? 0);
}
