import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { collecting } from "../../provider/config/assemble";
import { LAYOUTS, optionsFor, yamlFor } from "../support/configs";
import { describeWithReference, referencePath } from "../support/reference";
import { adopted, liveNode } from "./adopt-support";

/** Fitting options to one config takes a while, so only one case in this many gets that. */
const STRIDE = 12;

describeWithReference("adopting configs that Talos itself made", function () {
  this.timeout(300_000);
  const read = (path) => readFileSync(referencePath("talos/verdicts", path), "utf8");
  const cases = read("cases.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter(({ verdict }) => verdict === "valid");
  const sample = (offset) => cases.filter((_, index) => index % STRIDE === offset % STRIDE);
  const baseOf = (layout, role) => read(`bases/${layout}-${role}.yaml`);

  /** Adopts these configs beside the layout's plain control plane. */
  function adoptOn(layout: string, configs: string[]) {
    const controlPlane = baseOf(layout, "controlplane");
    const nodes = [controlPlane, ...configs].map((yaml, index) =>
      liveNode(index, yaml, `${layout}.4`),
    );
    return adopted(controlPlane, nodes);
  }

  for (const layout of ["v1.6", "v1.7", "v1.11", "v1.13"]) {
    it(`leaves the worker and every valid result of ${layout} as they are, in one cluster`, () => {
      const results = cases.filter(({ base }) => base.startsWith(`${layout}-`));
      adoptOn(layout, [baseOf(layout, "worker"), ...results.map(({ result }) => result)]);
    });
  }

  it("does so for results that are alone in their set", () => {
    for (const { base, result } of sample(0)) {
      const [layout, role] = base.split("-");
      if (role === "worker") {
        adoptOn(layout, [result]);
      } else {
        adopted(baseOf(layout, role), [liveNode(1, result, `${layout}.4`)]);
      }
    }
  });

  for (const minor of LAYOUTS) {
    it(`does so for the same patches on layout 1.${minor}`, () => {
      const configs = sample(minor).flatMap(
        ({ patches }) => collecting([], () => yamlFor(minor, { patches })) ?? [],
      );
      assert.ok(configs.length > 10);
      const nodes = configs.map((yaml, index) => liveNode(index, yaml, `v1.${minor}.4`));
      adopted(optionsFor(minor).secrets, nodes);
    });
  }
});
