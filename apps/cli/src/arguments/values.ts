import { parseDuration } from "@gel-watch/config";
import { InvalidArgumentError } from "commander";

export function milliseconds(least: number): (text: string) => number {
  return (text) => {
    const ms = parseDuration(/^\d+$/.test(text) ? Number(text) : text);
    if (ms !== undefined && ms >= least) return ms;
    throw new InvalidArgumentError(
      `Give milliseconds${least > 0 ? " above zero" : ""}, or a time such as 250ms or 2s.`,
    );
  };
}

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
    throw new InvalidArgumentError(`Give a whole number${range}.`);
  };
}

export function filled(text: string): string {
  if (text === "") throw new InvalidArgumentError("It cannot be empty.");
  return text;
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function origin(text: string, earlier: string[] = []): string[] {
  const url = URL.parse(text);
  if (!url?.host) throw new InvalidArgumentError("Give a scheme and a host, such as http://localhost:3000.");
  return [...earlier, `${url.protocol}//${url.host}`];
}

export function oneOf(...choices: string[]): (text: string) => string {
  return (text) => {
    if (choices.includes(text)) return text;
    throw new InvalidArgumentError(`It must be ${choices.join(" or ")}.`);
  };
}
