import { join } from "node:path";

/** `gel-watch/client` for Node.js, which runs no TypeScript inside node_modules. An install from git builds nothing, so it is committed. */
export const CLIENT = join(import.meta.dir, "../packages/events/client.mjs");

export async function clientJavaScript(): Promise<string> {
  const source = await Bun.file(join(CLIENT, "../src/client.ts")).text();
  const code = new Bun.Transpiler({ loader: "ts", minifyWhitespace: true }).transformSync(source);
  return `// Made from src/client.ts by \`bun run generate\`.\n${code}\n`;
}
