/** As much of EdgeQL as the tests' migrations use. */
const TOKEN = /'[^']*'|`[^`]*`|\d+\.\d+|\w+|::|:=|->|\+\+|\?\?|\?=|[!<>+-]=|\S/g;

/** The name that Gel gives a migration: a hash of its parent and its tokens, in base 32. */
export function migrationId(parent: string, body: string): string {
  const hashed = ["CREATE", "MIGRATION", "ONTO", parent, "{", ...(body.match(TOKEN) ?? []), "}", ""].join("\0");
  const bits = [...Bun.CryptoHasher.hash("sha256", hashed)].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  const digit = (five: string): string =>
    "abcdefghijklmnopqrstuvwxyz234567".charAt(Number.parseInt(five.padEnd(5, "0"), 2));
  return `m1${bits.replace(/.{1,5}/g, digit)}`;
}

/** The `number`th migration file of a project, as `gel migration create` would name it. */
export function migrationFile(
  number: number,
  parent: string,
  body: string,
): { id: string; path: string; text: string } {
  const id = migrationId(parent, body);
  const path = `dbschema/migrations/${String(number).padStart(5, "0")}-${id.slice(0, 7)}.edgeql`;
  return { id, path, text: `CREATE MIGRATION ${id} ONTO ${parent} {\n${body}\n};\n` };
}

/** A history with these bodies. */
export function migrationFiles(...bodies: string[]): ReturnType<typeof migrationFile>[] {
  const files: ReturnType<typeof migrationFile>[] = [];
  for (const body of bodies) files.push(migrationFile(files.length + 1, files.at(-1)?.id ?? "initial", body));
  return files;
}
