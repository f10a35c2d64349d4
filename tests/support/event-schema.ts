import * as z from "zod/mini";
import { NOTICE_CODES } from "../../packages/events/src/events.ts";

const count = z.int().check(z.minimum(0));

function event(type, shape) {
  return z.strictObject({ seq: z.int().check(z.minimum(1)), time: z.iso.datetime(), type: z.literal(type), ...shape });
}

const rule = z.strictObject({ name: z.string(), files: z.array(z.string()), script: z.string() });
const rename = z.strictObject({ from: z.string(), to: z.string() });
const kind = z.enum(["rule", "hook", "migrate", "sync", "command"]);

const terminal = z.strictObject({ columns: count, rows: count });

const diagnostic = z.strictObject({
  message: z.string(),
  file: z.nullable(z.string()),
  line: z.nullable(count),
  column: z.nullable(count),
  /** The server's or the tool's own advice, such as "did you mean 'name'?". */
  hint: z.optional(z.string()),
});

const change = z.strictObject({ summary: z.string(), ddl: z.string() });
const loss = z.strictObject({ subject: z.string(), count });

const problem = z.strictObject({
  message: z.string(),
  line: z.nullable(count),
  file: z.nullable(z.string()),
  remedy: z.string(),
});

/** Pins the contract in `packages/events/src/events.ts`. Every event that a test sees is held to this. */
export const eventSchema = z.discriminatedUnion("type", [
  event("ready", {
    protocol: z.literal(1),
    pid: count,
    root: z.string(),
    rules: z.array(rule),
    feed: z.optional(z.string()),
  }),
  event("run.waiting", {
    name: z.string(),
    reason: z.enum(["busy", "git", "migration", "jobs", "retry", "after", "blocked"]),
    on: z.optional(z.array(z.string())),
  }),
  event("run.started", {
    run: count,
    kind,
    name: z.string(),
    command: z.string(),
    cause: z.enum(["change", "start", "catch-up", "manual", "retry"]),
    paths: z.array(z.string()).check(z.maxLength(100)),
    pathCount: count,
    /** For a rule with no files of its own, the rules whose success has started it. */
    after: z.optional(z.array(z.string())),
    /** Set where the database's schema has changed since the last run, and that is a cause of this one. */
    schemaChanged: z.optional(z.literal(true)),
    terminal: z.optional(terminal),
  }),
  event("run.output", { run: count, name: z.string(), stream: z.enum(["stdout", "stderr"]), text: z.string() }),
  event("run.resized", { run: count, name: z.string(), terminal }),
  event("run.ready", { run: count, name: z.string() }),
  event("run.finished", {
    run: count,
    kind,
    name: z.string(),
    status: z.enum(["ok", "failed", "cancelled", "timeout", "held"]),
    exitCode: z.nullable(z.int()),
    signal: z.nullable(z.string()),
    durationMs: count,
    diagnostic: z.optional(diagnostic),
    diagnostics: z.array(diagnostic).check(z.maxLength(100)),
    changes: z.optional(z.array(change)),
    losses: z.optional(z.array(loss)),
    /** Why a migration is held. */
    reason: z.optional(z.enum(["data-loss", "changed-elsewhere", "git-branch", "paused"])),
    planned: z.optional(z.enum(["from-edit", "by-server"])),
    breaks: z.optional(z.array(diagnostic)),
  }),
  event("config.reloaded", { rules: z.array(rule), renamed: z.optional(z.array(rename)) }),
  event("config.invalid", { problems: z.array(problem) }),
  event("notice", {
    level: z.enum(["info", "warning", "error"]),
    code: z.enum(NOTICE_CODES),
    message: z.string(),
    losses: z.optional(z.array(loss)),
    dump: z.optional(z.string()),
  }),
  event("stopped", { reason: z.enum(["signal", "quit", "parent-exited", "error"]) }),
]);
