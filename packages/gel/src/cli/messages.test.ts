import { expect, test } from "bun:test";
import { classify, diagnosticOf, historyProblem } from "./messages.ts";

test.each([
  [
    "Connecting to Gel instance 'a' at localhost...\ngel error: I/O error. Check your connection to the database: ClientConnectionError: refused",
    "unreachable",
  ],
  ["gel error: ClientConnectionEosError: end of stream", "unreachable"],
  ["gel error: Connection error: ClientConnectionTimeoutError: timed out", "unreachable"],
  ["gel error: Connection error: UnknownDatabaseError: no such branch", "other"],
  [
    "error: ClientConnectionError is not a type\n  ┌─ a.gel:1:1\ngel error: cannot proceed until schema files are fixed",
    "other",
  ],
  ["error: 'x' is not initialized\n  ┌─ a.gel:1:1\ngel error: cannot proceed until schema files are fixed", "other"],
  ['gel error: Could not acquire lock being held by process 1 running "gel"', "locked"],
])("%j is %s", (stderr, kind) => expect(classify(stderr)).toBe(kind));

test.each([
  [
    "error: bad\n     ┌─ /app/db: x/a.gel:1200:7\n     │\n\ngel error: cannot proceed until schema files are fixed",
    ["bad", "db: x/a.gel", 1200, 7],
  ],
  [
    "gel error: SchemaError: no place\ngel error: cannot proceed until schema files are fixed\n",
    ["SchemaError: no place", null, null, null],
  ],
  [
    "gel error: could not read schema in /app/db\n  Caused by: could not read schema file /app/db/a.gel\n  Caused by: unterminated string",
    [
      "could not read schema in /app/db: could not read schema file /app/db/a.gel: unterminated string",
      "db/a.gel",
      null,
      null,
    ],
  ],
  [
    "Automatic backup is enabled\ngel error: MissingRequiredError: missing value",
    ["MissingRequiredError: missing value", null, null, null],
  ],
])("the diagnostic of %j", (stderr, [message, file, line, column]) => {
  expect(diagnosticOf(stderr, "/app")).toEqual({ message, file, line, column });
});

test.each([
  [
    'Two files "/s/migrations/2-a" and "/s/migrations/2-b" have the same parent revision',
    'Two files "2-a" and "2-b" have the same parent revision',
    "2-b",
  ],
  [
    "could not read migration file /s/migrations/2-a\n  Caused by: \n Migration name should be: \n  m1x",
    "Migration name should be: m1x",
    "2-a",
  ],
  ["Permission denied", "Permission denied", null],
])("a history is refused at the file that gel names last: %s", (cause, message, file) => {
  const stderr = `gel error: could not read migrations in /s/migrations\n  Caused by: ${cause}\n`;
  const files = ["1-a", "2-a", "2-b"].map((name) => ({ name, path: name }));
  expect(historyProblem(stderr, "/s", files)).toMatchObject({ message, file });
});
