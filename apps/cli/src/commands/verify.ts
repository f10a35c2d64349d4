import { verifyProject } from "@gel-watch/gel";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { printChecklist } from "../output/checklist.ts";
import { createVerdictDisplay } from "../output/display.ts";
import { printJson } from "../output/writer.ts";
import { rulesToRun } from "../rule-names.ts";
import { refuseConnectionFlags } from "./database.ts";
import { withContext } from "./one-shot.ts";

/** Prints a line for each check. Returns the exit status. */
export async function verify(flags: Flags): Promise<number> {
  const project = await projectOf(refuseConnectionFlags(flags));
  const rules = rulesToRun(project, []);
  const display = createVerdictDisplay(flags);
  display.view?.expect(["verify", ...rules.map(({ name }) => name)]);
  const checks = await withContext(flags, (context) => verifyProject(context, rules), project, display);
  if (typeof checks === "number") return checks;
  const ok = checks.every(({ state }) => state !== "failed");
  if (flags.json) printJson({ ok, checks });
  else if (!ok || !flags.quiet) printChecklist(checks, project.root);
  return ok ? 0 : 1;
}
