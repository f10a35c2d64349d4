import { expect, test } from "bun:test";
import { shownCommand } from "./shown-command.ts";

test.each([
  [["gel", "--dsn", "gel://u:s3@h/main", "dump"], "gel --dsn … dump"],
  [["gel", "--dsn=gel://u:s3@h", "--secret-key", "s3"], "gel --dsn=… --secret-key …"],
  [["tool", "--db-password=s3 s3", "--auth-token", "-s3"], "tool --db-password=… --auth-token …"],
  [
    ["env", "GEL_PASSWORD=s3", "GEL_SECRET_KEY=s3", "PGPASSWORD=s3"],
    "env GEL_PASSWORD=… GEL_SECRET_KEY=… PGPASSWORD=…",
  ],
  [["psql", "postgres://u:s3@s3/s3@h:5432/db"], "psql postgres://u:…@h:5432/db"],
  [["tool", "gel://h/main?user=u&password=s3"], "tool gel://h/main?user=u&password=…"],
  [["sh", "-c", "A=1 GEL_DSN='s3 s3' gel --secret-key \"s3 s3\" dump"], "sh -c A=1 GEL_DSN=… gel --secret-key … dump"],
  [["curl", "-H", "Authorization: Bearer nbwt1_s3.s3-s3"], "curl -H Authorization: Bearer …"],
])("%j is shown as %s", (command, shown) => expect(shownCommand(command)).toBe(shown));

test.each([
  "gel restore --password-from-stdin dump",
  "gel --password --user admin",
  "tool --token-file path http://localhost:5656/ui git@host:repo",
])("%s holds no secret, and is shown as it is", (line) => expect(shownCommand(line.split(" "))).toBe(line));
