import assert from "node:assert/strict";
import { NEWEST_MINOR } from "../../provider/config/fields/table";
import { NEWEST_LAYOUT } from "../../provider/config/versions";
import { buildTable } from "../../tools/fields/build";

const kind = { enum: ["LampConfig"] };
const text = { type: "string", description: "Prose that is not ours." };

function tableOf(fields: Record<string, string>) {
  const shapeFields = ["kind", "old", "last"].map((name) => ({ name, type: "string" }));
  return buildTable({
    shapes: { LampConfig: { fields: shapeFields } },
    shapesMinor: 13,
    schemas: [
      { minor: 12, schema: {} },
      { minor: 13, schema: { oneOf: [{ properties: { kind, old: text, last: text } }] } },
      { minor: 15, schema: { oneOf: [{ properties: { kind, watts: text, last: text } }] } },
    ],
    corrections: { kindNames: {}, goTypes: {}, enums: {}, since: {}, fields },
  });
}

describe("the table of fields", () => {
  it("takes in a new release: order, versions and corrections, and keeps deprecated fields", () => {
    const table = tableOf({ "LampConfig.watts": "optional uint8" });
    assert.deepEqual([table.newest, table.kinds], [15, { LampConfig: 13 }]);
    assert.deepEqual(Object.entries(table.objects.LampConfig), [
      ["kind", "string, always"],
      ["watts", "optional uint8, since 15"],
      ["old", "string, always"],
      ["last", "string, always"],
    ]);
  });

  it("refuses a correction to a field that does not exist", () => {
    assert.throws(() => tableOf({ "LampConfig.wats": "uint8" }), /LampConfig.wats/);
  });

  it("reaches as far as the layouts that we generate", () => {
    assert.equal(NEWEST_MINOR, NEWEST_LAYOUT);
  });
});
