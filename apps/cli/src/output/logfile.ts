import { appendFileSync, closeSync, constants, existsSync, mkdirSync, openSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import type { Project } from "@gel-watch/config";
import { MANIFEST_NAMES } from "@gel-watch/config";
import type { EventStream, Sink, WatchEvent } from "@gel-watch/events";
import { createLike, rotateIfFull } from "./log-rotation.ts";
import { View } from "./view.ts";
import { STALLED_READER_MS, Writer } from "./writer.ts";

const MOST_UNWRITTEN_BYTES = 10 * 1024 * 1024;

type Explanation = [cause: string, remedy: string];

const UNREAD: Explanation = ["nothing reads that pipe", "Start its reader"];
const EXPLANATIONS: Record<string, Explanation> = {
  ENOSPC: ["the disk is full", "Free some space"],
  EDQUOT: ["your disk quota is used up", "Free some space"],
  EMFILE: ["gel-watch has too many open files", "Raise the limit with `ulimit -n`"],
  EACCES: ["EACCES", "Correct its path or its permissions"],
  ENXIO: UNREAD,
  EPIPE: UNREAD,
};

/** Appends events to a file. It is opened for each write, so the file can be removed or rotated under it. */
export class Logfile implements Sink {
  /** The feed's token, which must not get into the file. */
  token = process.env.GEL_WATCH_TOKEN;
  readonly #events: EventStream;
  readonly #view: View;
  #path: string | undefined;
  #root = "";
  /** A named pipe or a device. It is kept open, because its reader takes a close for the end of the log. */
  #pipe?: { descriptor: number; writer: Writer };
  /** The file as it was last seen. If it is removed, the next one gets its mode and owner. */
  #stats?: Stats;
  #failureReported = false;

  constructor(events: EventStream) {
    this.#events = events;
    const print = (_descriptor: number, text: string): void => this.#append(Buffer.from(text));
    this.#view = new View({ colour: false, scriptColour: false, verbose: true, dated: true, print });
  }

  /** Takes its path from the project's settings, at the start and after each reload. */
  configure({ root, settings: { logfile } }: Project): void {
    this.#root = root;
    if (logfile === this.#path) return;
    this.#view.endRuns();
    this.#closePipe();
    this.#path = logfile;
    this.#stats = undefined;
    this.#failureReported = false;
  }

  write(event: WatchEvent): void {
    if (this.#path !== undefined) this.#view.write(event);
  }

  /** Resolves when a pipe's reader has had all. One that is slow is not waited for long after a signal. */
  async flush(isSignalled: boolean): Promise<void> {
    const flushed = this.#pipe?.writer.flush(STALLED_READER_MS);
    await (isSignalled ? Promise.race([flushed, Bun.sleep(STALLED_READER_MS)]) : flushed);
  }

  #append(bytes: Buffer): void {
    const path = this.#path;
    if (path === undefined) return;
    try {
      if (!this.#pipe) this.#prepare(path, bytes.length);
      if (!this.#pipe) appendFileSync(path, bytes);
      else if (this.#pipe.writer.unwritten < MOST_UNWRITTEN_BYTES)
        this.#pipe.writer.write(this.#pipe.descriptor, bytes);
      else this.#report(["its reader is 10 MiB behind", "Let the reader catch up"]);
    } catch (error) {
      // The project's removal has an error of its own, and a log that went with it needs no second one.
      if (this.#projectIsGone(path)) return;
      const { code, message } = error as NodeJS.ErrnoException;
      this.#report(EXPLANATIONS[code ?? ""] ?? [code ?? message, "Correct its path"]);
    }
  }

  /** Makes, rotates or opens what is at the path, so that it can take so many more bytes. */
  #prepare(path: string, more: number): void {
    if (MANIFEST_NAMES.includes(basename(path))) throw new Error("that is a manifest");
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) {
      this.#stats = stats;
      rotateIfFull(path, stats, more);
    } else if (stats) {
      // Without O_NONBLOCK, opening a pipe that nothing reads would stall watching and the handling of signals.
      const writer = new Writer();
      this.#pipe = {
        descriptor: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY),
        writer,
      };
      writer.onBroken = (code) => {
        if (this.#pipe?.writer === writer) this.#closePipe();
        this.#report(EXPLANATIONS[code] ?? UNREAD);
      };
    } else if (!this.#projectIsGone(path)) {
      mkdirSync(dirname(path), { recursive: true });
      if (this.#stats) createLike(path, this.#stats);
    }
  }

  /** Whether making the log's folder would bring back the project's, or one above it, after that was moved or removed. */
  #projectIsGone(path: string): boolean {
    for (let folder = dirname(path); !existsSync(folder) && folder !== dirname(folder); folder = dirname(folder)) {
      if (join(this.#root, sep).startsWith(join(folder, sep))) return true;
    }
    return false;
  }

  #closePipe(): void {
    const pipe = this.#pipe;
    void pipe?.writer.flush().then(() => closeSync(pipe.descriptor));
    this.#pipe = undefined;
  }

  #report([cause, remedy]: Explanation): void {
    if (this.#failureReported) return;
    this.#failureReported = true;
    const notice = `The logfile ${this.#path} cannot be written (${cause}). ${remedy}; until then, runs go on without it.`;
    this.#events.notice("warning", "logfile-failed", notice);
  }
}
