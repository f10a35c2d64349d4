export { type Abilities, plainText, ScriptText } from "./script-text.ts";
export { Standing } from "./standing.ts";
export {
  counted,
  describeDiagnostic,
  duration,
  firstLine,
  howEnded,
  WAITING,
  wholeSeconds,
  whyStarted,
  whyWaiting,
  withCommas,
} from "./wording.ts";
