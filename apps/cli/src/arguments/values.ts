import { parseDuration } from "@gel-watch/config";

/** A flag's value will not do. The message says what would. */
export class BadValue extends Error {}

export function milliseconds(least: number): (text: string) => number {
  return (text) => {
    const ms = parseDuration(/^\d+$/.test(text) ? Number(text) : text);
    if (ms !== undefined && ms >= least) return ms;
    throw new BadValue(`Give milliseconds${least > 0 ? " above zero" : ""}, or a time such as 250ms or 2s.`);
  };
}

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
    throw new BadValue(`Give a whole number${range}.`);
  };
}

export function filled(text: string): string {
  if (text === "") throw new BadValue("It cannot be empty.");
  return text;
}

export function origin(text: string, earlier: string[] = []): string[] {
  const url = URL.parse(text);
  if (!url?.host) throw new BadValue("Give a scheme and a host, such as http://localhost:3000.");
  return [...earlier, `${url.protocol}//${url.host}`];
}
