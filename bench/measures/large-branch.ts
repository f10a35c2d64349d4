import { startApplication } from "../application.ts";
import { peakRssMb } from "../proc.ts";
import { RealProject } from "../real-project.ts";
import type { Target } from "../results.ts";
import { figure } from "../results.ts";
import { COMMAND } from "../subject.ts";
import { env } from "../workshop.ts";

const OBJECTS = 200_000;
const SCHEMA = "module default { type User { name: str; email: str; age: str } }";
const SAMPLE_MS = 50;

/** What the count, the dump and `undo` cost on a large branch, and how long they keep its application waiting. */
export async function largeBranch(): Promise<Target[]> {
  await using project = await RealProject.create();
  project.write("dbschema/default.gel", SCHEMA);
  await project.gel("migrate", "--dev-mode");
  const shape = "name := 'user ' ++ <str>n, email := <str>n ++ '@example.invalid', age := <str>(n % 90)";
  await project.query(`select count((for n in range_unpack(range(0, ${OBJECTS})) union (insert User { ${shape} })))`);
  const [id] = await project.query<string>("select (select User limit 1).id");

  async function measure(title: string, status: number, args: string[], mostMs?: number): Promise<Target[]> {
    const reading = Promise.withResolvers<void>();
    let [last, longest, peak] = [0, 0, 0];
    await using _application = startApplication(project.branch, async (session) => {
      await session.rows(`select (select User filter .id = <uuid>'${id}').name`);
      longest = Math.max(longest, last && performance.now() - last);
      last = performance.now();
      reading.resolve();
    });
    await reading.promise;
    const command = Bun.spawn([COMMAND, ...args], { cwd: project.root, env, stdio: ["ignore", "ignore", "ignore"] });
    const start = performance.now();
    for (; command.exitCode === null; await Bun.sleep(SAMPLE_MS)) peak = Math.max(peak, peakRssMb(command.pid));
    if (command.exitCode !== status) throw new Error(`gel-watch ${args.join(" ")} exited with ${command.exitCode}`);
    const cost = `${figure((performance.now() - start) / 1000, "s")}, ${figure(peak, "MB")}`;
    const limit = mostMs === undefined ? { target: "" } : { target: `under ${mostMs} ms`, met: longest < mostMs };
    return [
      { title: `${title}: time and memory`, measured: cost, target: "" },
      { title: `${title}: longest wait between two reads`, measured: figure(longest, "ms"), ...limit },
    ];
  }

  const migrate = (policy: string): string[] => ["migrate", "--dev-mode", `--data-loss=${policy}`];
  project.write("dbschema/default.gel", SCHEMA.replace("email: str;", ""));
  const held = await measure("A held drop", 1, migrate("ask"), 1000);
  const dropped = await measure("The drop with its dump", 0, migrate("allow"));
  const undone = await measure("`undo`", 0, ["undo", "--non-interactive"]);
  project.write("dbschema/default.gel", SCHEMA.replace("age: str", "age: int32"));
  return [...held, ...dropped, ...undone, ...(await measure("A cast, each value compared", 0, migrate("ask")))];
}
