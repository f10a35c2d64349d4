/** The line that has no line end yet, after so many whole lines. It is all of the text if that has no more. */
export function lastLines(text: string, count: number): string {
  let end = text.length;
  for (let left = count; left >= 0; left--) {
    end = end === 0 ? -1 : text.lastIndexOf("\n", end - 1);
    if (end < 0) return text;
  }
  return text.slice(end + 1);
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

export function withoutLast(text: string, characters: number): string {
  return characters === 0 ? text : text.slice(0, Math.max(0, text.length - characters));
}

/** Without the empty lines at its end. */
export function withoutEmptyEnd(text: string): string {
  let end = text.length;
  while (text[end - 1] === "\n" && text[end - 2] === "\n") end--;
  return text.slice(0, end);
}

/** The whole lines of a stream of UTF-8. `node:readline` would also break at U+2028, which JSON leaves as it is. */
export async function* linesOf(stream: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const bytes of stream) {
    const lines = decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield* lines;
  }
}
