import { basename } from "node:path";

/** With the endings of their scripts, as in `npm-cli.js`, `pnpm.cjs` and `yarn-4.9.1.cjs`. */
const PACKAGE_MANAGER = /^(?:npm|npx|pnpm|pnpx|yarn|yarnpkg|corepack|bunx)(?:-cli|-\d[\w.-]*)?(?:\.[cm]?js|\.exe)?$/;
/** Our own first file, where Node.js has had to stay as our parent, and the shim that Bun makes for it on Windows. */
const RELAY = /^gel-watch(?:-node)?(?:\.js)?$/;
const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

/**
 * Whether a command line only starts a package's command or script and waits for it. `inPackageScript` says that some
 * launcher above us ran a script of package.json, without which `bun dev` would be a program named dev.js.
 */
export function isLauncher(argv: string[], inPackageScript: boolean): boolean {
  // npm replaces its arguments with one title, such as "npm run dev".
  const [program = "", ...args] = /^(?:npm|pnpm|yarn) /.test(argv[0] ?? "") ? (argv[0] ?? "").split(" ") : argv;
  const name = basename(program).replace(/\.exe$/, "");
  const [first = "", second = ""] = args.filter((arg) => !arg.startsWith("-"));
  if (PACKAGE_MANAGER.test(name) || RELAY.test(name)) return true;
  if (!["node", "nodejs", "bun"].includes(name)) return name === "deno" && first === "task";
  if (PACKAGE_MANAGER.test(basename(first)) || RELAY.test(basename(first))) return true;
  if (name !== "bun") return /^--run(?:=|$)/.test(args[0] ?? "");
  if (first === "x") return true;
  if (first === "run") return !SOURCE_FILE.test(second);
  const runsCode = first === "test" || SOURCE_FILE.test(first) || /^(?:-e|-p|--eval|--print)$/.test(args[0] ?? "");
  return inPackageScript && !runsCode;
}

/** Whether a command line is a shell with one command, as a launcher starts for a script. */
export function isShellCommand([program = "", ...flags]: string[]): boolean {
  if (/^cmd(?:\.exe)?$/i.test(basename(program))) return flags.some((flag) => flag.toLowerCase() === "/c");
  return /^(?:a|ba|da|z)?sh$/.test(basename(program)) && flags[0] === "-c";
}
