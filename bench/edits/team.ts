/*
 * Edits in dev mode, with a teammate's migration files pulled over them and an application that keeps writing. Every text
 * that is stored is unique, and a dump is not compressed, so a search of its bytes shows whether it has a value.
 */
import { readFileSync } from "node:fs";
import type { WatchEvent } from "@gel-watch/events";
import { migrationFile } from "../../tests/support/migration-files.ts";
import { startApplication } from "../application.ts";
import { RealProject } from "../real-project.ts";
import { COMMAND, ready } from "../subject.ts";
import { Dice } from "./dice.ts";
import type { Verdict } from "./series.ts";
import { NO_DUMP } from "./series.ts";

const BETWEEN_WRITES_MS = 150;

type Note = Record<string, string | null> & { key: string };

interface Edit {
  title: string;
  /** The body of a migration file that comes with it. */
  pulled?: string;
  /** Whether the file's statement has had its effect on a note that was there before, which is missing if it has gone. */
  hasRun?(key: string, note: Note | undefined): boolean;
}

export async function* teamSeries(seed: number, length: number): AsyncGenerator<Verdict> {
  await using project = await RealProject.create();
  const dice = new Dice(String(seed));
  const events: WatchEvent[] = [];
  /** The properties of `Note` in the migration files, and in the user's schema. */
  const [shared, own] = [new Set(["a", "b"]), new Set(["a", "b"])];
  let [files, head] = [0, "initial"];

  function save(pulled?: string): void {
    const properties = [...own].map((name) => `${name}: str;`).join(" ");
    project.write(
      "dbschema/default.gel",
      `module default { type Note { required key: str; ${properties} } } # ${files}`,
    );
    if (pulled === undefined) return;
    const { id, path, text } = migrationFile(++files, head, pulled);
    project.write(path, text);
    head = id;
  }

  function choose(): Edit {
    const [fresh, digit] = [`p${dice.unique()}`, dice.pick([..."0123456789"])];
    const [mine, theirs] = [dice.pick([...own]), dice.pick([...shared])];
    const some = `default::Note FILTER .key LIKE '%${digit};'`;
    const isChosen = (key: string): boolean => key.endsWith(`${digit};`);
    switch (dice.pick(["add", "drop", "drop", "backfill", "overwrite", "delete"])) {
      case "drop":
        if (mine === undefined) return choose();
        own.delete(mine);
        return { title: `drop ${mine}` };
      case "backfill":
        for (const names of [shared, own]) names.add(fresh);
        return {
          title: `pull a backfill of ${fresh}`,
          pulled: `ALTER TYPE default::Note { CREATE PROPERTY ${fresh}: std::str; }; UPDATE default::Note SET { ${fresh} := '${fresh}' ++ .key };`,
          hasRun: (key, note) => note?.[fresh] === fresh + key,
        };
      case "overwrite":
        return {
          title: `pull an overwrite of ${theirs}`,
          pulled: `UPDATE ${some} SET { ${theirs} := '${fresh}' ++ .key };`,
          hasRun: (key, note) => !isChosen(key) || note?.[`${theirs}`] === fresh + key,
        };
      case "delete":
        return {
          title: "pull a delete",
          pulled: `DELETE ${some} AND '${fresh}' != '';`,
          hasRun: (key, note) => !isChosen(key) || !note,
        };
      default:
        own.add(fresh);
        return { title: `add ${fresh}` };
    }
  }

  const policy = seed % 2 === 0 ? "ask" : "allow";
  // Each migration of `gel`'s would compile every earlier insert again.
  await project.query("configure current branch set auto_rebuild_query_cache := false");
  const read = async (): Promise<Note[]> => JSON.parse(await project.gel("query", "-F", "json", "select Note { * }"));
  const settle = async (command: string): Promise<number> => (await project.run(COMMAND, command)).status;
  save(
    "CREATE TYPE default::Note { CREATE PROPERTY a: std::str; CREATE PROPERTY b: std::str; CREATE REQUIRED PROPERTY key: std::str; };",
  );
  await using _watcher = await ready(project.root, ["--json", "--migrate", "--data-loss", policy], (line) =>
    events.push(JSON.parse(line)),
  );
  if ((await settle("wait")) !== 0) throw new Error("the first migration failed");

  let written = 0;
  for (let saves = 0; saves < length; saves++) {
    const [before, names, confirmed] = [await read(), [...own], [] as Note[]];
    const { title, pulled, hasRun } = choose();
    events.length = 0;
    {
      await using _application = startApplication(project.branch, async (session) => {
        const key = `#${++written};`;
        const values = Object.fromEntries(names.map((name) => [name, name + key]));
        const shape = names.map((name) => `${name} := '${name}' ++ k,`).join(" ");
        await session.execute(`with k := '${key}' insert Note { key := k, ${shape} }`);
        confirmed.push({ ...values, key });
        await Bun.sleep(BETWEEN_WRITES_MS);
      });
      save(pulled);
      // A hold can follow a hold, when the application has written what the first did not name.
      for (let holds = 0; (await settle("wait")) !== 0 && (await settle("accept")) === 0 && holds < 5; holds++);
    }
    const verdict = await project.run(COMMAND, "wait");
    const applied = verdict.status === 0;
    const after = new Map((await read()).map((note) => [note.key, note]));
    const notices = events.filter((event) => event.type === "notice");
    const told = notices.filter(({ code }) => code === "data-dropped");
    const counted = told.flatMap(({ losses = [] }) => losses).reduce((sum, { count }) => sum + count, 0);
    const dumps = told.map(({ message }) => readFileSync(/\/\S+\.dump/.exec(message)?.[0] ?? "", "latin1"));
    const lost = [...before, ...confirmed].flatMap(({ id: _, ...note }) => {
      const now = after.get(note.key);
      return now
        ? Object.entries(note).flatMap(([name, value]) => (value && now[name] !== value ? value : []))
        : note.key;
    });
    const undumped = lost.filter((value) => !dumps.some((dump) => dump.includes(value)));
    const named = notices.some(({ code }) => code === "statements-skipped");
    const ran = hasRun && before.every(({ key }) => hasRun(key, after.get(key)));
    const ends = events.filter((event) => event.type === "run.finished");
    const refusal = NO_DUMP.exec(verdict.stdout)?.[0];
    const faults = [
      !applied && !refusal && `not applied: ${verdict.stdout}${verdict.stderr}`,
      lost.length > counted && `${lost.length} values went, and ${counted} were counted`,
      undumped.length > 0 && `neither in the branch nor in a dump: ${undumped.join(" ")}`,
      applied && ran === false && !named && "the file's statement was skipped in silence",
    ].filter((fault) => fault !== false);
    const held = ends.some(({ status }) => status === "held");
    const file = pulled === undefined || !applied ? undefined : named ? "named" : "ran";
    yield {
      edits: [title],
      held,
      applied,
      counted,
      lost: lost.length,
      faults,
      refusal,
      file,
      writes: confirmed.length,
    };
    if (faults.length > 0 || refusal) return;
  }
}
