import { styleText } from "node:util";
import { formatDuration } from "../../provider/base/duration";
import { Story } from "../demo/story";
import { runMain } from "../process";

const styled = (style: "bold" | "cyan", text: string): string =>
  process.stdout.isTTY ? styleText(style, text) : text;

runMain(async () => {
  const story = await Story.begin({
    heading: (text) => console.log(`\n${styled("bold", text)}\n`),
    command: (text) => console.log(styled("cyan", `$ ${text}`)),
    say: (text) => console.log(text.replace(/^/gm, "  ")),
  });
  const started = Date.now();
  console.log("Running examples/hybrid with the real Pulumi CLI, on simulated machines and cloud.");
  try {
    await story.buildCluster();
    await story.addWorkers();
    await story.repairDrift();
    await story.windDown();
    console.log(`\nDone in ${formatDuration(Date.now() - started)}.`);
  } finally {
    await story.end();
  }
});
