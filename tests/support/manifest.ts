import { loadProject } from "../../packages/config/src/load.ts";
import { tempFolder } from "./folder.ts";

/** Reads this text as a project's manifest. */
export const load = (text, overrides = {}) => loadProject(tempFolder({ "gel.toml": text }).root, overrides);

/** Each problem as one string of its line, its message and its remedy. */
export const said = (problems) => problems.map(({ line, message, remedy }) => `${line}: ${message} ${remedy}`);

/** What is said of a manifest that is refused, and nothing for a valid one. */
export const errors = (text) =>
  load(text).then(
    () => [],
    (error) => said(error.problems),
  );
