import { expect, test } from "bun:test";
import { gelWatch, project } from "./support/command.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const NAME = "odd $(touch pwned) *.q";

const SHELLS = {
  bash: ["bash --norc", 'eval "$(gel-watch completions bash)"'],
  zsh: ["zsh -f", 'autoload compinit; compinit -uD; eval "$(gel-watch completions zsh)"'],
  fish: ["fish --no-config", "gel-watch completions fish | source"],
};

for (const shell of Object.keys(SHELLS))
  testWith("tmux", shell)(
    `Tab in ${shell} completes commands, flags, hooks, files and a rule's name as text`,
    async () => {
      const folder = project({
        rules: [
          { name: "build:css", files: ["f"] },
          { name: NAME, files: ["f"], script: "touch ../ran" },
        ],
        files: { "unique-file": "" },
      });
      const { enter, press, shows } = await terminal(folder);
      const [start, setUp] = SHELLS[shell];
      enter(`exec ${start}`);
      enter(`${setUp}; echo set'-'up`);
      await shows("set-up");
      for (const [typed, completed] of [
        ["bra", "branch"],
        ["branch sw", "switch"],
        ["--debo", "--debounce"],
        ["--data-loss al", "allow"],
        ["hook schema.update.a", ".after"],
        ["explain uniq", "unique-file"],
        ["run build:c", "run build:css"],
        ["run od", "pwned"],
      ]) {
        press("C-u", `gel-watch ${typed}`, "Tab");
        await shows(new RegExp(`gel-watch .*${completed}.*\\s*$`));
      }
      press("Enter");
      await until(() => Bun.file(folder.path("../ran")).exists());
      expect(await Bun.file(folder.path("pwned")).exists()).toBe(false);
    },
  );

test("another shell is refused by name", async () => {
  expect(await gelWatch(project({}), ["completions", "tcsh"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("bash, zsh or fish"),
  });
});
