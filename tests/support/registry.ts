import { join } from "node:path";
import { CHECKOUT } from "./build.ts";
import { afterTest } from "./cleanup.ts";

/** A registry on loopback that serves the checkout's own `node_modules`, so that an install needs no network. Returns its URL. */
export function localRegistry() {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch({ url }) {
      const [, name, tarball] = /^\/(.*?)(\.tgz)?$/.exec(decodeURIComponent(new URL(url).pathname));
      // Gel's client is installed under our own name.
      const folder = join(CHECKOUT, "node_modules", name === "gel" ? "gel-watch" : name);
      if (tarball) return new Response(await Bun.$`tar -cz --transform ${"s,^\\.,package,"} -C ${folder} .`.bytes());
      const manifest = { ...(await Bun.file(join(folder, "package.json")).json()), dist: { tarball: `${url}.tgz` } };
      return Response.json({
        name,
        "dist-tags": { latest: manifest.version },
        versions: { [manifest.version]: manifest },
      });
    },
  });
  afterTest(() => server.stop(true));
  return server.url.href;
}
