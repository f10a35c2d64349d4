import { Bell } from "../bell.ts";
import { idleSince } from "../proc.ts";
import type { Results } from "../results.ts";
import { figure } from "../results.ts";
import { inTurn } from "../stats.ts";
import { COMMAND, emptyScriptMs, ready, wholeRunMs, writeRules } from "../subject.ts";
import { FEW_FILES, queryFiles, tree } from "../workshop.ts";

const LINKS = 10;

export async function waiting({ targets }: Results): Promise<void> {
  const root = tree("100k", queryFiles("queries", 100_000));
  writeRules(root, [{ files: ["queries/**/*.edgeql"], script: "true" }]);
  await using subject = await ready(root);
  await idleSince(subject.pid);
  const times = await inTurn(41, { empty: emptyScriptMs, wait: () => wholeRunMs([COMMAND, "wait"], root) });
  const ratio = times.wait / times.empty;
  targets.push({
    title: "`gel-watch wait` on an idle watcher of 100,000 files",
    measured: `${figure(times.wait, "ms")}, ${figure(ratio, "×")} an empty Bun script`,
    target: "at most 6×",
    met: ratio <= 6,
  });
}

/** Each rule writes the file of the next, at the default debounce. The last one rings. */
export async function chain({ targets }: Results): Promise<void> {
  await using running = new AsyncDisposableStack();
  const start = async (links: number): Promise<() => Promise<number>> => {
    const root = tree(`chain-${links}`, FEW_FILES);
    const bell = running.use(new Bell());
    const rules = Array.from({ length: links + 1 }, (_, n) => ({
      name: `step${n}`,
      files: [n === 0 ? FEW_FILES[0] : `step${n}`],
      script: n === links ? bell.script : `echo $$ >step${n + 1}`,
      after: n === 0 ? [] : [`step${n - 1}`],
    }));
    writeRules(root, rules);
    running.use(await ready(root));
    return () => bell.timeSave(`${root}/${FEW_FILES[0]}`, 200);
  };
  const times = await inTurn(41, { alone: await start(0), chained: await start(LINKS) });
  const linkMs = (times.chained - times.alone) / LINKS;
  const title = "What a link in a chain adds, its shell included";
  targets.push({ title, measured: figure(linkMs, "ms"), target: "at most 10 ms", met: linkMs <= 10 });
}
