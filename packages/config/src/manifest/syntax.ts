import type { Problem } from "@gel-watch/problems";
import { UserError } from "@gel-watch/problems";
import { parse, TomlError } from "smol-toml";
import { LIMITS } from "../limits.ts";

export type Table = Record<string, unknown>;

export function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** Parses TOML. A syntax error becomes a `UserError` that names the likely slip. */
export function parseToml(text: string, file: string): Table {
  const document = parseText(text, file);
  if (!isDeeperThan(LIMITS.depth, document)) return document;
  // The parser limits the depth of brackets, but not of dotted keys. Finding one by its path would be slow in its turn.
  const dots = text.split("\n").map((line) => (line.replace(/"[^"]*"|'[^']*'|#.*/g, "").match(/\./g) ?? []).length);
  const line = dots.indexOf(dots.reduce((most, count) => Math.max(most, count))) + 1;
  const message = `a dotted key passes the limit of ${LIMITS.depth} levels`;
  throw new UserError({ file, line, message, remedy: "Shorten it, or put it in quotes if the dots are text." });
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (!isTable(value) && !Array.isArray(value)) return false;
  return levels < 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

function parseText(text: string, file: string): Table {
  try {
    return parse(text, { integersAsBigInt: "asNeeded", maxDepth: LIMITS.depth });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const lines = text.split("\n");
    const reason = (error.message.split("\n")[0] ?? "").replace("Invalid TOML document: ", "");
    const source = lines[error.line - 1] ?? "";
    const excerpt = { text: source, start: error.column - 1, end: error.column };
    throw new UserError([{ file, line: error.line, excerpt, ...explain(reason, source, lines) }]);
  }
}

function explain(reason: string, source: string, lines: string[]): Pick<Problem, "message" | "remedy"> {
  if (/^(<{7}|={7}|>{7}|\|{7})/.test(source)) {
    return {
      message: "there is an unresolved merge conflict",
      remedy: "Keep one side, and remove the <<<<<<<, ======= and >>>>>>> lines.",
    };
  }
  if (reason.includes("redefine") && /^\s*\[+\s*watch\s*[.\]]/.test(source)) {
    const empty = lines.findIndex((line) => /^\s*watch\s*=\s*\[\s*\]/.test(line)) + 1;
    if (empty > 0) {
      return {
        message: `"watch" is already set to an empty list; remove \`watch = []\` on line ${empty}`,
        remedy: "That line says that there are no rules, and TOML lets nothing be added to it.",
      };
    }
    if (lines.some((line) => /^\s*\[\[\s*watch\s*\]\]/.test(line))) {
      return {
        message: "[[watch]] rules cannot be mixed with a [watch] or [watch.files] table, or with `watch = …`",
        remedy: "Write every rule as [[watch]], and put the settings in [project.gel-watch].",
      };
    }
  }
  const plain = reason.includes("in strings") && !/[^\P{Cc}\t]/u.test(source) ? "a quote is not closed" : reason;
  return { message: `this is not valid TOML: ${plain}`, remedy: remedyFor(reason, source) };
}

function remedyFor(reason: string, source: string): string {
  if (source.startsWith("```")) return "Remove the ``` lines that came along when the text was copied.";
  if (/[“”‘’]/.test(source)) return 'Replace the curly quotes with straight ones: ".';
  if (/[\u00a0\u200b\ufeff\u3000]/.test(source)) return "The line holds an invisible character. Type its spaces again.";
  if (reason.includes("redefine")) return "This key or table is given twice. Remove one, or merge the two.";
  if (reason.includes("escape")) return "Write \\\\ for a backslash, or put the text in 'single quotes'.";
  if (reason.includes("in key")) return 'Write key = value, with quotes around a key such as "queries/*.edgeql".';
  if (reason.includes("in strings")) return 'Close the quote on this line, or use """ for text of several lines.';
  if (/=\s*(true|false)\b/i.test(source) && !/true|false/.test(source)) return "Write true and false in lower case.";
  if (reason.includes("value")) return 'Put text in quotes, as in script = "make" or timeout = "5s".';
  return "Look for a missing quote, comma or bracket on this line or the one above.";
}
