import type { GeneratorCall, Language } from "../../survey/generator-call.ts";
import type { ScriptBook } from "../../survey/scripts/script-book.ts";
import type { PlacedCommand } from "../../survey/shell.ts";
import type { Survey } from "../../survey/survey.ts";
import type { Doubt } from "../conversation.ts";
import type { Package } from "../packages.ts";

/** What is known of a project before any choice is made. */
export interface Facts {
  survey: Survey;
  book: ScriptBook;
  packages: Package[];
  queries: string[];
  seeds: string[];
}

/** A generator that the project uses, and how it is run. */
export interface Generator {
  /** Missing for a program of the project's own, which is taken to do all the generating. */
  language?: Language;
  /** As in `GeneratorCall`. */
  tool: string;
  commands: PlacedCommand[];
  /** The calls that these come to, where the project's files have them. */
  calls: GeneratorCall[];
  /** Why these commands, to be shown beside them. */
  reason: string;
  /** Set where it may well not be wanted. */
  doubt?: Doubt;
  /** What has to be installed first. */
  install?: string;
}
