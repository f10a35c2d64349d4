import type { Rule } from "@gel-watch/config";
import type { Language } from "@gel-watch/generators";
import type { Call } from "../../survey/calls.ts";
import type { ProjectScripts } from "../../survey/scripts/project-scripts.ts";
import type { PlacedCommand } from "../../survey/shell.ts";
import type { Survey } from "../../survey/survey.ts";
import type { Doubt } from "../conversation.ts";
import type { Package } from "../packages.ts";

/** What is known of a project before any choice is made. */
export interface Facts {
  survey: Survey;
  scripts: ProjectScripts;
  packages: Package[];
  queries: string[];
  seeds: string[];
  /** The calls in the hooks that run after a migration. */
  hooked: Call[];
  /** The generators that the manifest's rules run when a file or the schema changes. */
  ruled: (CodeGenerator & { rule: Rule })[];
}

/** A generator that the project uses, and how it is run. */
export interface CodeGenerator {
  /** Missing for a program of the project's own, which is taken to do all the generating. */
  language?: Language;
  /** As in `Call`. */
  tool: string;
  commands: PlacedCommand[];
  /** The calls that these come to, where the project's files have them. */
  calls: Call[];
  /** Why these commands, to be shown beside them. */
  reason: string;
  /** Set where it may well not be wanted. */
  doubt?: Doubt;
  /** What has to be installed first. */
  install?: string;
}

/** Whether the first does the work of the second. */
export function covers(one: Pick<CodeGenerator, "language" | "tool">, { language, tool }: CodeGenerator): boolean {
  return one.tool === tool && (one.language ?? language) === language;
}
