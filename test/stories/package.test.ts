import assert from "node:assert/strict";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Sandbox } from "../../sandbox";
import { ensureBuilt } from "../../tools/build";
import { execute } from "../../tools/process";
import { ROOT } from "../../tools/root";
import { useStacks } from "../support/stack";

const NPM_FLAGS = ["--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];
const lock = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
const locked = (name: string) => `${name}@${lock.packages[`node_modules/${name}`].version}`;

async function tarball(folder: string) {
  await ensureBuilt();
  const flags = ["--ignore-scripts", "--json", "--pack-destination", folder];
  const [{ filename }] = JSON.parse(await execute("npm", ["pack", ...flags], { cwd: ROOT }));
  return join(folder, filename);
}

/** The checkout as it is now, committed or not, with nothing built. */
async function gitUrl(folder: string) {
  const files = await execute(
    "git",
    ["ls-files", "-z", "--cached", "--others", "--exclude-standard"],
    { cwd: ROOT },
  );
  for (const file of files.split("\0").filter((one) => one && existsSync(join(ROOT, one)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  const git = (...args: string[]) =>
    execute("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], {
      cwd: folder,
    });
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--no-gpg-sign", "--message=test");
  return `git+${pathToFileURL(folder).href}`;
}

describe("the package, installed outside the checkout", function () {
  const createStack = useStacks(this);
  this.timeout(900_000);

  for (const [name, sourceIn] of Object.entries({ "npm pack": tarball, "a git URL": gitUrl })) {
    it(`runs the example from ${name}`, async () => {
      const folder = mkdtempSync(join(tmpdir(), "talospan-"));
      const sandbox = await Sandbox.start({ speed: 1000 });
      try {
        await Promise.all([1, 2, 3].map(() => sandbox.addMachine()));
        sandbox.hetzner.addSnapshot({ talosVersion: "v1.13.9" });
        const stack = await createStack({
          folder: "examples/hybrid",
          env: sandbox.env,
          config: { workers: 1, "hcloud:pollInterval": "50ms" },
        });
        // Undoes the test stacks' short cuts: no links into the checkout, and Pulumi compiles.
        const cwd = stack.directory;
        rmSync(join(cwd, "..", "node_modules"), { recursive: true });
        rmSync(join(cwd, "index.js"));
        cpSync(join(ROOT, "examples", "hybrid"), cwd, { recursive: true });
        writeFileSync(join(cwd, "package.json"), "{}\n");

        const others = ["@pulumi/pulumi", "@pulumi/hcloud", "typescript"].map(locked);
        await execute("npm", ["install", ...NPM_FLAGS, await sourceIn(folder), ...others], { cwd });
        await stack.up();
        assert.equal(sandbox.kubernetes.nodes().length, 4);
        assert.match(
          await execute("npx", ["--no", "--", "talospan", "--help"], { cwd }),
          /sandbox/,
        );
      } finally {
        await sandbox.stop();
        rmSync(folder, { recursive: true, force: true });
      }
    });
  }
});
