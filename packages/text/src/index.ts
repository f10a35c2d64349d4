export { type Abilities, plainText, ScriptText } from "./script-text.ts";
export {
  counted,
  describeDiagnostic,
  duration,
  firstLine,
  howEnded,
  wholeSeconds,
  whyStarted,
  whyWaiting,
  withCommas,
} from "./wording.ts";
