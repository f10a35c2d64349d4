/** A name from the schema, such as `default::User` or `email`, as a query must spell it. Any name may be a keyword. */
export function quoteName(name: string): string {
  return name
    .split("::")
    .map((part) => `\`${part.replaceAll("`", "``")}\``)
    .join("::");
}

/** A string literal. It is all ASCII, since EdgeQL refuses some characters unless they are escaped. */
export function quoteText(text: string): string {
  const escaped = text
    .toWellFormed()
    .replace(/[\\']/g, "\\$&")
    .replace(/[^ -~]/gu, (char) => `\\U${(char.codePointAt(0) || 0xfffd).toString(16).padStart(8, "0")}`);
  return `'${escaped}'`;
}
