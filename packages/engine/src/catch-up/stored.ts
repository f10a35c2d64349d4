import * as z from "zod/mini";

/** The stored form of a record. A later version must still read this one. */
export const storedRecord = z.object({
  version: z.literal(1),
  rule: z.string(),
  /** A digest, since a script may hold secrets. */
  script: z.string(),
  files: z.array(z.tuple([z.string(), z.string(), z.string()])),
});

export type StoredRecord = z.input<typeof storedRecord>;
