import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";

export function linkFolder(home, root) {
  return join(home, "gel-config/projects", `${basename(root)}-${Bun.CryptoHasher.hash("sha1", root, "hex")}`);
}

/** What the stand-ins for the CLI and the server share: one JSON file for each fact, and for each condition such as `down`. */
export function openStore(home) {
  const folder = join(home, "gel");
  mkdirSync(folder, { recursive: true });
  const has = (name) => existsSync(join(folder, name));
  return {
    has,
    names: () => readdirSync(folder),
    load: (name, otherwise) => (has(name) ? JSON.parse(readFileSync(join(folder, name), "utf8")) : otherwise),
    save(name, value = true) {
      const temporary = join(folder, `~${process.pid}`);
      writeFileSync(temporary, JSON.stringify(value));
      renameSync(temporary, join(folder, name));
    },
    remove: (name) => rmSync(join(folder, name), { force: true }),
    log: (name, value) => appendFileSync(join(folder, name), `${JSON.stringify(value)}\n`),
    /** Goes into the file that the tests' hooks write to, so that one list shows the order of both. */
    trace: (action) => appendFileSync(join(home, "trace"), `▶ ${action}\n`),
  };
}
