/**
 * Words and output as people read them, for the terminal, the logfile and the dashboard alike.
 *
 * A script's output goes through a `Transcript`, which drops every escape that could harm (`escapes.ts`), has what the
 * script draws interpreted (`emulator.ts`), and gives back edits to plain lines of coloured text.
 */

export { withoutColours } from "./colours.ts";
export { plainText } from "./escapes.ts";
export { countLineEnds, lastLines, linesOf, withoutLast } from "./lines.ts";
export { OutputTail } from "./output-tail.ts";
export type { Edit } from "./transcript.ts";
export { Transcript } from "./transcript.ts";
export {
  counted,
  describeDiagnostic,
  describeLosses,
  duration,
  firstLine,
  howEnded,
  lossAmount,
  wholeSeconds,
  whyStarted,
  whyWaiting,
  withCommas,
} from "./wording.ts";
