/* Reads schemas and queries as text. It asks no server, and touches no file. */

export { ddlBetween } from "./ddl.ts";
export type { Declaration } from "./declarations.ts";
export { nameToken } from "./declarations.ts";
export { Outline } from "./outline.ts";
export { mayAlter, mayBreak } from "./query-inputs.ts";
export { quoteName, quoteText } from "./quote.ts";
export type { Token } from "./tokens.ts";
export { nesting, TokenError, tokenize, unquoted } from "./tokens.ts";
