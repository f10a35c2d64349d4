import { readFileSync } from "node:fs";
import { stringify } from "smol-toml";
import { builtCommand } from "./build.ts";
import { afterTest } from "./cleanup.ts";
import { eventSchema } from "./event-schema.ts";
import { tempFolder } from "./folder.ts";
import { until } from "./until.ts";

/** Its debounce outlasts the other rules', so by its run each earlier change has had the start of its own. */
const MARKER = { name: "marker", files: ["marker"], script: "true", "debounce-delay": 160 };

export function manifest({ rules = [], settings, hooks }) {
  const watch = rules.map((rule) => ({ name: "rule", script: "true", ...rule }));
  return stringify({ instance: {}, hooks, project: settings && { "gel-watch": settings }, watch: [...watch, MARKER] });
}

/** A project with these rules. Each is named "rule" and runs `true` unless it says otherwise. */
export function project({ files, folderName, ...rest }) {
  return tempFolder({ "gel.toml": manifest(rest), marker: "", ...files }, folderName);
}

/** Starts the built command, and collects what it prints. */
export function launch(folder, args, { command = [builtCommand()], env, cwd = folder.root, ...options } = {}) {
  const child = Bun.spawn([...command, ...args], { cwd, env: { ...folder.env, ...env }, stderr: "pipe", ...options });
  const running = { child, pid: child.pid, stdout: "", stderr: "", exited: undefined };
  const collect = async (name) => {
    if (typeof child[name] !== "object") return;
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) running[name] += text;
  };
  running.exited = Promise.all([child.exited, collect("stdout"), collect("stderr")]).then(([status]) => status);
  running.waitFor = (probe) => until(probe, () => `${probe}\n${running.stdout.slice(-6000)}${running.stderr}`);
  running.printed = (text) => running.waitFor(() => (running.stdout + running.stderr).includes(text));
  running.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return running.exited;
  };
  afterTest(() => {
    child.kill("SIGTERM");
    child.kill("SIGCONT");
    return child.exited;
  });
  return running;
}

/** Runs the command to its end. */
export async function gelWatch(folder, args, options) {
  const running = launch(folder, args, options);
  const status = await running.exited;
  return { status, stdout: running.stdout, stderr: running.stderr, output: running.stdout + running.stderr };
}

/** Lines of JSON as events. Every one is held to the schema. */
export function parseEvents(text) {
  return text
    .split("\n")
    .slice(0, -1)
    .map((line) => eventSchema.parse(JSON.parse(line)));
}

/** Starts watching with `--json`, and resolves at `ready`. */
export async function watching(folder, args = [], options = {}) {
  const running = launch(folder, ["--json", ...args], options);
  const seen = [];
  let parsed = 0;
  const events = (type, fields = {}) => {
    const end = running.stdout.lastIndexOf("\n") + 1;
    for (const event of parseEvents(running.stdout.slice(parsed, end))) seen.push(event);
    parsed = end;
    const wanted = Object.entries(type ? { type, ...fields } : fields);
    // Most tests start with a rule whose files are yet to be made. The notice of that shows only where it is asked for.
    const shown = fields.code === "rule-idle" ? seen : seen.filter(({ code }) => code !== "rule-idle");
    return shown.filter((event) => wanted.every(([key, value]) => event[key] === value));
  };
  /** The `count`th such event. */
  const event = (type, fields, count = 1) => running.waitFor(() => events(type, fields)[count - 1]);
  const watcher = Object.assign(running, {
    events,
    event,
    runs: (name = "rule") => events("run.started", { name }),
    started: (count = 1, name = "rule") => event("run.started", { name }, count),
    finished: (count = 1, name = "rule") => event("run.finished", { name }, count),
    output: (name = "rule") =>
      events("run.output", { name })
        .map(({ text }) => text)
        .join(""),
    /** Resolves when every change made so far has been seen, and its run has started if it can. */
    async caughtUp() {
      const count = events("run.finished", { name: "marker" }).length;
      folder.write("marker");
      await watcher.finished(count + 1, "marker");
    },
    /** Resolves when nothing runs and nothing more is owed. */
    async settled() {
      const others = (type) => events(type).filter(({ name }) => name !== "marker").length;
      for (let before = -1; before !== others("run.finished"); ) {
        await running.waitFor(() => others("run.started") === others("run.finished"));
        before = others("run.started");
        await watcher.caughtUp();
        if (others("run.started") !== before) before = -1;
      }
    },
  });
  watcher.ready = await event("ready");
  return watcher;
}

export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}

/** Runs `wait --json` or `status --json`. Returns its exit status, its object, and each state by name. */
export async function verdict(folder, args = ["wait"], options = {}) {
  const { status, stdout, stderr } = await gelWatch(folder, [...args, "--json"], options);
  const { rules, ...rest } = JSON.parse(stdout);
  const listed = rules.filter(({ name }) => name !== "marker");
  return {
    status,
    stderr,
    ...rest,
    rules: listed,
    entry: (name) => rules.find((rule) => rule.name === name),
    states: Object.fromEntries(listed.map((rule) => [rule.name, rule.state])),
  };
}
