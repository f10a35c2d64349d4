import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { Glob } from "bun";
import { CHECKOUT } from "./support/build.ts";

/** Each may import only those before it. */
const LAYERS =
  "events text files problems state git watcher runner generators config engine sdl gel setup server cli".split(" ");

const SOURCES = [...new Glob("{apps,packages}/*/{src,dashboard}/**/*.{ts,tsx}").scanSync(CHECKOUT)]
  .filter((path) => !path.endsWith(".test.ts"))
  .map((path) => ({ path, layer: path.split("/")[1], text: readFileSync(join(CHECKOUT, path), "utf8") }));

test("imports point one way, and only through a package's entry files", () => {
  const wrong = SOURCES.flatMap(({ path, layer, text }) =>
    [...text.matchAll(/(?:from |import\()"([^"]+)"/g)].flatMap(([, target]) => {
      const named = /^@gel-watch\/(\w+)/.exec(target)?.[1];
      const reached = target.startsWith(".")
        ? relative(CHECKOUT, join(CHECKOUT, dirname(path), target)).split("/")[1]
        : undefined;
      const fine = named ? LAYERS.indexOf(named) < LAYERS.indexOf(layer) : (reached ?? layer) === layer;
      return fine ? [] : `${path} imports ${target}`;
    }),
  );
  expect([wrong, new Set(SOURCES.map(({ layer }) => layer))]).toEqual([[], new Set(LAYERS)]);
});

/** The same for the folders of `packages/gel`. The files beside them come first, and the entry file last. */
const GEL_FOLDERS = [
  "",
  "edgeql",
  "schema",
  "hooks",
  "cli",
  "client",
  "losses",
  "plan",
  "dumps",
  "migration",
  "branches",
  "watch",
  "commands",
];

test("inside packages/gel, imports point one way too", () => {
  const rank = (path) => GEL_FOLDERS.indexOf(/^packages\/gel\/src\/([^/]+)\//.exec(path)?.[1] ?? "");
  const inside = SOURCES.filter(({ layer, path }) => layer === "gel" && !path.endsWith("src/index.ts"));
  const wrong = inside.flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |import\()"(\.[^"]+)"/g)].flatMap(([, target]) =>
      rank(path) >= 0 && rank(join(dirname(path), target)) <= rank(path) ? [] : `${path} imports ${target}`,
    ),
  );
  expect([inside.length > GEL_FOLDERS.length, wrong]).toEqual([true, []]);
});

test("only the command exits or handles signals", () => {
  const handlers = SOURCES.filter(({ text }) => /process\.(exit|on)\(/.test(text));
  expect(new Set(handlers.map(({ layer }) => layer))).toEqual(new Set(["cli"]));
});

test("a type's name has one meaning, wherever it is exported from", () => {
  const published = "packages/events/src/client.ts";
  const declared = SOURCES.filter(({ path }) => path !== published && !path.includes("dashboard")).flatMap(
    ({ path, text }) =>
      [...text.matchAll(/^export (?:class|interface|type) (\w+)/gm)].map(([, name]) => ({ name, path })),
  );
  const repeated = [...Map.groupBy(declared, ({ name }) => name).values()].filter((places) => places.length > 1);
  expect([declared.length > 100, repeated]).toEqual([true, []]);
});

test("only the runner calls into the system's libraries", () => {
  const callers = SOURCES.filter(({ text }) => /bun:ffi|Libc\(/.test(text));
  expect(new Set(callers.map(({ layer }) => layer))).toEqual(new Set(["runner"]));
});
