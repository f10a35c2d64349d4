import { appendFileSync, mkdirSync, renameSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { MANIFEST_NAMES } from "@gel-watch/config";
import type { EventStream, Sink, WatchEvent } from "@gel-watch/events";
import { View } from "./view.ts";

const ROTATE_AT_BYTES = 10 * 1024 * 1024;

/** Appends events to a file. It is opened for each write, so the file can be removed or rotated under it. */
export class Logfile implements Sink {
  /** Where to write, if anywhere. A reload can change it. */
  path: string | undefined;
  /** The feed's token, which must not get into the file. */
  token = process.env.GEL_WATCH_TOKEN;
  readonly #events: EventStream;
  readonly #view: View;
  #text = "";
  /** The path whose failure has been reported. */
  #failed?: string;

  constructor(events: EventStream) {
    this.#events = events;
    const plain = { colour: false, scriptColour: false, redraw: false };
    this.#view = new View({ ...plain, verbose: true, dated: true, print: (_descriptor, text) => (this.#text += text) });
  }

  write(event: WatchEvent): void {
    const { path } = this;
    if (path === undefined) return;
    this.#view.write(event);
    const bytes = Buffer.from(this.#text);
    this.#text = "";
    try {
      append(path, bytes);
    } catch (error) {
      if (this.#failed === path) return;
      this.#failed = path;
      const { code, message } = error as NodeJS.ErrnoException;
      const [cause, remedy] =
        code === "ENOSPC" ? ["the disk is full", "Free some space"] : [code ?? message, "Correct its path"];
      const notice = `The logfile ${path} cannot be written (${cause}). ${remedy}; until then, runs go on without it.`;
      this.#events.notice("warning", "logfile-failed", notice);
    }
  }
}

function append(path: string, bytes: Buffer): void {
  if (MANIFEST_NAMES.includes(basename(path))) throw new Error("that is a manifest");
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) mkdirSync(dirname(path), { recursive: true });
  else if (stats.isFile() && stats.size > 0 && stats.size + bytes.length > ROTATE_AT_BYTES)
    renameSync(path, `${path}.1`);
  appendFileSync(path, bytes);
}
