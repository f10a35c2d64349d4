import { attempt } from "@gel-watch/files";

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;

interface Block {
  indent: number;
  line: string;
  inner: Block[];
}

/**
 * Whether two generated files say the same of a schema. A generator lists types and properties in the order in which the
 * database came to have them, and some print their ids, so two branches with one schema need not give the same bytes. Lines
 * may therefore change places with their neighbours, each with all that is indented below it. So may the objects in a line of JSON.
 */
export function isSameCode(first: string, second: string): boolean {
  return inOneOrder(first) === inOneOrder(second);
}

function inOneOrder(text: string): string {
  const top: Block = { indent: -1, line: "", inner: [] };
  const open = [top];
  for (const written of text.replace(UUID, "id").split("\n")) {
    // The last of a list may have no comma.
    const block = {
      indent: written.search(/\S/),
      line: written
        .trim()
        .replace(/,$/, "")
        .replace(/\{".*\}/, sortedJson),
      inner: [],
    };
    if (block.line === "") continue;
    while ((open.at(-1)?.indent ?? -1) >= block.indent) open.pop();
    open.at(-1)?.inner.push(block);
    open.push(block);
  }
  const sorted = ({ line, inner }: Block): string => `${line}\0${inner.map(sorted).sort().join("")}\n`;
  return sorted(top);
}

function sortedJson(text: string): string {
  const inOrder = (_key: string, value: unknown): unknown => {
    const holdsObjects = Array.isArray(value) && value.every((item) => item instanceof Object);
    if (holdsObjects) return value.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
    return value;
  };
  return attempt(() => JSON.stringify(JSON.parse(text, inOrder))) ?? text;
}
