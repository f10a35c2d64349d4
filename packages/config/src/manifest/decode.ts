import { readFileSync, statSync } from "node:fs";
import { UserError } from "@gel-watch/problems";
import { LIMITS } from "../limits.ts";

const SAVE_AS_UTF8 = "Save the file as UTF-8.";

/** A manifest's text with LF line ends and no byte-order mark. `file` is its name in messages. */
export function readText(path: string, file: string): string {
  const fail = (message: string, remedy: string, line?: number): never => {
    throw new UserError([{ file, line, message, remedy }]);
  };
  const text = decode(readBytes(path, fail), fail).replaceAll("\r\n", "\n");
  const stray = text.indexOf("\r");
  if (stray >= 0) {
    fail(
      "a line ends in a carriage return (CR) alone",
      "Save the file with LF or CRLF line ends.",
      lineAt(text, stray),
    );
  }
  return text;
}

type Fail = (message: string, remedy: string, line?: number) => never;

function readBytes(path: string, fail: Fail): Buffer {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return fail("this is not a file", "Move it away, and write the manifest in its place.");
    if (stats.size <= LIMITS.manifestBytes) return readFileSync(path);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") fail("the file is missing", "Put it back, or correct the path.");
    fail(`the file cannot be read (${code})`, "Check its permissions, and those of its folder.");
  }
  return fail("the file passes the limit of 1 MiB for a manifest", "Move long scripts into files of their own.");
}

function decode(bytes: Buffer, fail: Fail): string {
  const mark = bytes.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") fail("the file's encoding is UTF-32", SAVE_AS_UTF8, 1);
  const encoding = mark.startsWith("fffe") ? "utf-16le" : mark.startsWith("feff") ? "utf-16be" : "utf-8";
  if (encoding === "utf-8" && bytes.subarray(0, 4).includes(0)) {
    fail("the file's encoding looks like UTF-16 or UTF-32 without a byte-order mark", SAVE_AS_UTF8, 1);
  }
  try {
    return new TextDecoder(encoding as "utf-8", { fatal: true }).decode(bytes);
  } catch {
    const lossy = new TextDecoder(encoding as "utf-8").decode(bytes);
    const guess = encoding === "utf-8" ? "; it may be Latin-1 or a Windows code page" : "";
    const line = lineAt(lossy, lossy.indexOf("\ufffd"));
    return fail(`the file's encoding is not valid ${encoding.toUpperCase()}${guess}`, SAVE_AS_UTF8, line);
  }
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
