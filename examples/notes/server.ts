/** Shows what the generated code would ask the database. The client here only echoes, so no database is needed. */
import { recentNotes } from "./generated/queries.ts";

const client = { query: async (query: string, args?: object): Promise<unknown[]> => [{ query, args }] };

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: async () => Response.json(await recentNotes(client, { count: 10 })),
});
console.log(`Listening on ${server.url}`);
