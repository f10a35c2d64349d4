import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { Glob } from "bun";
import { CHECKOUT } from "./support/build.ts";

/** Each may import only those before it. */
const LAYERS = ["events", "text", "watcher", "runner", "config", "engine", "gel", "server", "cli"];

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

test("only the command exits or handles signals", () => {
  const handlers = SOURCES.filter(({ text }) => /process\.(exit|on)\(/.test(text));
  expect(new Set(handlers.map(({ layer }) => layer))).toEqual(new Set(["cli"]));
});

test("no export can change, since the bundle's pieces hand each other their exports as values", () => {
  expect(SOURCES.filter(({ text }) => /^export (let|var) /m.test(text)).map(({ path }) => path)).toEqual([]);
});
