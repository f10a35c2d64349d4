import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Zippable, zipSync } from "fflate";
import { description, license, version } from "../package.json";
import { CHECKOUT } from "./bundle.ts";

const NAME = `gel_watch-${version}`;
const INFO = `${NAME}.dist-info`;
/** A zip file's code for the system whose file modes it holds. */
const UNIX = 3;

/**
 * A Python wheel that holds an executable and no Python. Installers copy what is under `.data/scripts` into the
 * environment's `bin`. `platformTag` says on which systems they may.
 */
export function wheelOf(executable: string, platformTag: string): { name: string; bytes: Uint8Array } {
  const tag = `py3-none-${platformTag}`;
  const script = `${NAME}.data/scripts/${basename(executable)}`;
  const metadata = {
    "Metadata-Version": "2.1",
    Name: "gel-watch",
    Version: version,
    Summary: description,
    License: license,
  };
  const files = {
    [script]: readFileSync(executable),
    [`${INFO}/METADATA`]: headers(metadata),
    [`${INFO}/WHEEL`]: headers({
      "Wheel-Version": "1.0",
      Generator: "gel-watch",
      "Root-Is-Purelib": "false",
      Tag: tag,
    }),
    [`${INFO}/LICENSE`]: readFileSync(join(CHECKOUT, "LICENSE")),
  };
  const record = Object.entries(files).map(
    ([path, bytes]) => `${path},sha256=${Bun.CryptoHasher.hash("sha256", bytes, "base64url")},${bytes.length}\n`,
  );
  files[`${INFO}/RECORD`] = Buffer.from(`${record.join("")}${INFO}/RECORD,,\n`);

  const entries: Zippable = {};
  for (const [path, bytes] of Object.entries(files)) {
    entries[path] = [bytes, { level: 1, os: UNIX, attrs: (path === script ? 0o100755 : 0o100644) * 0x10000 }];
  }
  return { name: `${NAME}-${tag}.whl`, bytes: zipSync(entries) };
}

function headers(fields: Record<string, string>): Buffer<ArrayBuffer> {
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\n`);
  return Buffer.from(lines.join(""));
}
