#!/usr/bin/env node
import { Command } from "commander";
import { UserError } from "../provider/base/errors";
import { VERSION } from "../provider/base/version";
import * as adopt from "./adopt";
import * as installPlugin from "./install-plugin";
import * as render from "./render";
import * as report from "./report";
import * as sandbox from "./sandbox";

/** Each `cli/<command>.ts` exports `register`, and loads what is heavy inside its action. */
const commands: { register(program: Command): void }[] = [adopt, installPlugin, render, report, sandbox];

async function main(): Promise<void> {
  const program = new Command("talospan")
    .description("Companion commands for Talos clusters that Pulumi manages.")
    .version(VERSION)
    .showHelpAfterError("Add --help for usage.");
  for (const command of commands) {
    command.register(program);
  }
  await program.parseAsync();
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") {
    throw error;
  }
});

main().catch((error: unknown) => {
  console.error(error instanceof UserError ? `error: ${error.message}` : error);
  process.exitCode ||= 1;
});
