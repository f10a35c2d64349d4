/** A named command of the project: a script of a `package.json`, a target of a Makefile, a shell file and so on. */
export interface Script {
  /** The program that runs it by name. Every JavaScript package manager is "npm", and a shell file is "sh". */
  runner: string;
  name: string;
  /** The file that defines it. */
  file: string;
  /** Where it runs. */
  folder: string;
  /** Its shell text. What it depends on comes first, as calls of those scripts. */
  body: string;
  /** The command that runs it from its folder. There is none if it needs arguments, or only an editor can run it. */
  call?: string;
  /** For a `package.json`, the package's name. */
  packageName?: string;
}
