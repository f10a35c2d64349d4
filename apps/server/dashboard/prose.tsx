import type { JSX } from "preact";

/** One of the watcher's sentences, with what it puts between backticks set as code. The text only ever becomes text nodes. */
export function Prose({ text }: { text: string }): JSX.Element {
  return <>{text.split(/`([^`\n]+)`/).map((part, at) => (at % 2 === 1 ? <code key={at}>{part}</code> : part))}</>;
}
