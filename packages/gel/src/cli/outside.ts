import { parse, resolve } from "node:path";
import type { Project } from "@gel-watch/config";
import type { Context } from "../context.ts";
import { sequence } from "../hooks/sequences.ts";
import type { GelArguments } from "./arguments.ts";
import { portableVariables } from "./arguments.ts";
import type { GelAction } from "./gel.ts";
import type { ProjectLink } from "./project-info.ts";
import { linkFlags } from "./project-info.ts";

/** `gel migrate` runs the after-hooks of the nearest manifest whatever it is told, and whatever it migrates. */
export function wouldLeak({ hooks }: Project): boolean {
  return sequence("migration.apply", "after").some((name) => hooks[name] !== undefined);
}

/** A migration from the top of the file system, where `gel` finds no hooks. All that the project gave it is spelled out. */
export function fromOutside(
  words: string[],
  args: GelArguments,
  link: ProjectLink,
  { project, cwd }: Context,
): Pick<GelAction, "args" | "cwd" | "env"> {
  const schemaDir = args.has("--schema-dir") ? [] : ["--schema-dir", resolve(project.root, project.schemaDir)];
  return {
    args: [...words, ...linkFlags(link, !args.names("branch")), ...schemaDir, ...args.portable],
    cwd: parse(cwd).root,
    env: portableVariables(cwd),
  };
}
