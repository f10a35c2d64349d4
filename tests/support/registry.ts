import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./build.ts";
import { afterTest } from "./cleanup.ts";

const packageIn = (folder) => ({ folder, manifest: require(join(folder, "package.json")) });

/** Each installed package with its folder. One may be there in several versions, or under another name than its own. */
function installedIn(project) {
  const modules = join(project, "node_modules");
  const foldersIn = (parent) =>
    readdirSync(parent, { withFileTypes: true })
      .filter((entry) => entry.isDirectory())
      .flatMap(({ name }) => (name.startsWith("@") ? foldersIn(join(parent, name)) : join(parent, name)));
  return (existsSync(modules) ? foldersIn(modules) : [])
    .filter((folder) => existsSync(join(folder, "package.json")))
    .flatMap((folder) => [packageIn(folder), ...installedIn(folder)]);
}

/** Yarn wants to hear of the packages for other systems too, though it downloads none of them. */
function forOtherSystems(installed) {
  const names = new Set(installed.map(({ manifest }) => manifest.name));
  return [require(join(CHECKOUT, "package.json")), ...installed.map(({ manifest }) => manifest)]
    .flatMap(({ optionalDependencies = {} }) => Object.entries(optionalDependencies))
    .filter(([name]) => !names.has(name))
    .map(([name, version]) => ({ manifest: { name, version: version.replace(/^\D+/, ""), os: ["aix"] } }));
}

const tarballs = new Map();

/** Each is made once. It is not compressed, which for Bun's own package would take longer than the rest of a test. */
function tarballOf({ folder, manifest }) {
  return tarballs.getOrInsertComputed(`${manifest.name}@${manifest.version}`, async () => {
    const command = ["tar", "-c", "--exclude=./node_modules", "--transform=s,^\\.,package,", "."];
    const tar = folder
      ? await Bun.spawn(command, { cwd: folder }).stdout.bytes()
      : await new Bun.Archive({ "package/package.json": JSON.stringify(manifest) }).bytes();
    const bytes = Bun.gzipSync(tar, { level: 0 });
    return { bytes, shasum: Bun.CryptoHasher.hash("sha1", bytes, "hex") };
  });
}

/**
 * A registry on loopback that serves the checkout's own `node_modules`, and the packages in these folders, so that an
 * install needs no network. Returns its URL.
 */
export function localRegistry(...folders) {
  const installed = [...installedIn(CHECKOUT), ...folders.map(packageIn)];
  const packages = [...installed, ...forOtherSystems(installed)];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch({ url }) {
      const [, name, version] = /^\/(.*?)(?:\/-\/.*?-(\d+\..*)\.tgz)?$/.exec(decodeURIComponent(new URL(url).pathname));
      const found = packages.filter(({ manifest }) => manifest.name === name);
      if (found.length === 0) return new Response("{}", { status: 404 });
      const asked = found.find(({ manifest }) => manifest.version === version);
      if (asked) return new Response((await tarballOf(asked)).bytes);
      const versions = [];
      for (const { folder, manifest } of found) {
        const tarball = `${server.url}${name}/-/${name.split("/").at(-1)}-${manifest.version}.tgz`;
        const { shasum } = await tarballOf({ folder, manifest });
        versions.push([manifest.version, { ...manifest, dist: { tarball, shasum } }]);
      }
      const time = Object.fromEntries(versions.map(([number]) => [number, "2020-01-01T00:00:00.000Z"]));
      return Response.json({
        name,
        time,
        "dist-tags": { latest: versions[0][0] },
        versions: Object.fromEntries(versions),
      });
    },
  });
  afterTest(() => server.stop(true));
  return server.url.origin;
}
