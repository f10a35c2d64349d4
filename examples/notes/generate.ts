/** Writes generated/queries.ts: one function for each query file, with its parameters typed. It needs no database. */
import { Glob } from "bun";

const TYPES: Record<string, string> = {
  str: "string",
  uuid: "string",
  bool: "boolean",
  int16: "number",
  int32: "number",
  int64: "number",
  float32: "number",
  float64: "number",
  datetime: "Date",
};

function functionName(path: string): string {
  const words = path.replace(/\.edgeql$/, "").split(/[^\p{L}\p{N}]+/u);
  const name = words.map((word, at) => (at === 0 ? word : word.charAt(0).toUpperCase() + word.slice(1))).join("");
  return /^\p{L}/u.test(name) ? name : `_${name}`;
}

function parameters(path: string, query: string): string[] {
  const found = new Map<string, string>();
  for (const match of query.matchAll(/<(optional )?(\w+)>\$(\w+)/g)) {
    const [, optional, type = "", name = ""] = match;
    if (!TYPES[type]) {
      const before = query.slice(0, match.index).split("\n");
      const place = `queries/${path}:${before.length}:${(before.at(-1)?.length ?? 0) + 1}`;
      console.error(`${place}: $${name} has the unknown type ${type}`);
      process.exit(1);
    }
    found.set(name, `${name}${optional ? "?" : ""}: ${TYPES[type]}`);
  }
  return [...found.values()];
}

const functions: string[] = [];
for (const path of [...new Glob("**/*.edgeql").scanSync("queries")].sort()) {
  const query = await Bun.file(`queries/${path}`).text();
  const typed = parameters(path, query);
  const [name, args] = [functionName(path), typed.length > 0 ? `, args: { ${typed.join("; ")} }` : ""];
  const call = `client.query(${JSON.stringify(query.trim())}${args && ", args"})`;
  functions.push(`export function ${name}(client: Client${args}): Promise<unknown[]> {\n  return ${call};\n}\n`);
  console.log(`${name}(${typed.join(", ")})`);
}

const header = "// Generated from queries/. Do not edit.\n";
const client = "interface Client {\n  query(text: string, args?: object): Promise<unknown[]>;\n}\n";
await Bun.write("generated/queries.ts", [header, client, ...functions].join("\n"));
console.log(`Wrote generated/queries.ts with ${functions.length} queries`);
