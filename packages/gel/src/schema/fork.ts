/* Migration files that a merge has left in two lines. */
import type { Token } from "@gel-watch/sdl";
import type { SourceFile } from "./files.ts";
import { diagnosticAt } from "./files.ts";
import { SchemaProblem, tokensOf } from "./script.ts";

const FIRST_PARENT = "initial";

/** A migration file, with the words of its `CREATE MIGRATION name ONTO parent`. */
export interface MigrationFile extends SourceFile {
  id: Token;
  parent: Token;
}

export interface Fork {
  /** The files that both lines come after. */
  shared: MigrationFile[];
  lines: [MigrationFile[], MigrationFile[]];
}

/** `undefined` if no two files have one parent. Throws a `SchemaProblem` if they are anything but two lines. */
export function findFork(sources: SourceFile[]): Fork | undefined {
  const files = sources.map(readHeader);
  const children = Map.groupBy(files, ({ parent }) => parent.text);
  const lineAfter = (parent: string): MigrationFile[] => {
    const line: MigrationFile[] = [];
    for (let next = children.get(parent); next?.length === 1 && next[0] && !line.includes(next[0]); ) {
      line.push(next[0]);
      next = children.get(next[0].id.text);
    }
    return line;
  };
  const shared = lineAfter(FIRST_PARENT);
  const [first, second] = children.get(shared.at(-1)?.id.text ?? FIRST_PARENT) ?? [];
  if (!first || !second) return undefined;
  const lines: Fork["lines"] = [
    [first, ...lineAfter(first.id.text)],
    [second, ...lineAfter(second.id.text)],
  ];
  const stray = files.find((file) => ![shared, ...lines].some((line) => line.includes(file)));
  if (!stray) return { shared, lines };
  const hint = "Merge one git branch at a time, and rebase the migrations after each.";
  throw new SchemaProblem({ ...diagnosticAt(stray, stray.id.start, "this file is in neither of two lines"), hint });
}

/** The file's statement with no name and no parent, so that the server gives it both. Every place in it stays where it is. */
export function unnamed({ text, id, parent }: MigrationFile): string {
  return text.slice(0, id.start) + text.slice(id.start, parent.end).replace(/\S/g, " ") + text.slice(parent.end);
}

/** The file as the `number`th, under this name and after this parent. A file whose name has no hash gets none. */
export function renumbered(file: MigrationFile, number: number, id: string, parent: string): SourceFile {
  const name = `${String(number).padStart(5, "0")}${file.name.includes("-") ? `-${id.slice(0, 7)}` : ""}.edgeql`;
  const { text } = file;
  const header = id + text.slice(file.id.end, file.parent.start) + parent;
  return {
    name,
    path: file.path.slice(0, -file.name.length) + name,
    text: text.slice(0, file.id.start) + header + text.slice(file.parent.end),
  };
}

function readHeader(file: SourceFile): MigrationFile {
  const [create, migration, id, onto, parent] = tokensOf(file);
  if (
    id &&
    parent &&
    [create, migration, onto].map((word) => word?.text.toLowerCase()).join() === "create,migration,onto"
  )
    return { ...file, id, parent };
  throw new SchemaProblem(diagnosticAt(file, create?.start ?? 0, "this does not begin with CREATE MIGRATION … ONTO …"));
}
