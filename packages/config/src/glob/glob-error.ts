/** Why a glob cannot be used. The message reads on from the quoted glob. */
export class GlobError extends Error {
  readonly remedy: string;

  constructor(message: string, remedy: string) {
    super(message);
    this.remedy = remedy;
  }
}

export function outsideError(advice = ""): GlobError {
  return new GlobError(
    "is outside the project",
    `Only files under the folder that holds the manifest can be watched.${advice && ` ${advice}`}`,
  );
}
