import type { HookEvent, HookName } from "@gel-watch/config";

/** For each event, the events whose hooks it fires: in this order before the action, and in this order after it. */
const SEQUENCES: Record<HookEvent, HookEvent[]> = {
  "project.init": ["project.init"],
  "branch.switch": ["branch.switch", "schema.update"],
  "branch.wipe": ["branch.wipe", "schema.update"],
  "migration.apply": ["migration.apply", "schema.update"],
  "schema.update": ["schema.update"],
  "config.update": ["config.update"],
};

export function sequence(event: HookEvent, side: "before" | "after"): HookName[] {
  return SEQUENCES[event].map((fired): HookName => `${fired}.${side}`);
}
