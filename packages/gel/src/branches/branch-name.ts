import { fileNameFor } from "@gel-watch/state";

/** PostgreSQL's 63, less what Gel puts before the name. */
const MOST_BYTES = 51;
const DIGEST_LENGTH = 8;
/** What the server refuses, takes for its own, or hands to `pg_dump` as a setting. */
const UNFIT = /^[@$]|^__.*__$|^gel_watch_|=/;

/** The git branch's own name where Gel takes that and it is free. Otherwise as much of it as fits, and a digest of the whole. */
export function branchNameFor(gitBranch: string, taken: string[]): string {
  if (Buffer.byteLength(gitBranch) <= MOST_BYTES && !UNFIT.test(gitBranch) && !taken.includes(gitBranch))
    return gitBranch;
  const letters = [...gitBranch.replace(/^(?:[@$_]|gel_watch_)+/, "").replaceAll("=", "_")];
  while (Buffer.byteLength(letters.join("")) > MOST_BYTES - DIGEST_LENGTH - 1) letters.pop();
  return `${letters.join("")}_${fileNameFor(gitBranch).slice(0, DIGEST_LENGTH)}`;
}
