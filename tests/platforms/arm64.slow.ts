/** The arm64 executable under qemu. The scripts that it starts are this machine's own programs. */
import { describe } from "bun:test";
import { executableFor } from "../support/build.ts";
import { tempFolder } from "../support/folder.ts";
import { bePatient } from "../support/until.ts";
import { linuxTests } from "./linux-tests.ts";

bePatient();

async function install() {
  const { executable } = await executableFor("linux-arm64");
  return { folder: tempFolder(), command: ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu", executable] };
}

describe("arm64, the executable", () => linuxTests(install, { emulated: true }));
