import assert from "node:assert/strict";
import { parse } from "yaml";
import { VALUE_FUNCTIONS } from "../../sdk/loaders/go-template/functions";
import { renderTemplate } from "../../sdk/loaders/go-template/render";
import { TEXT_FUNCTIONS } from "../../sdk/loaders/go-template/text-functions";
import { Struct, TemplateError } from "../../sdk/loaders/go-template/values";
import { CASES, DATA } from "./template-cases";

const data = parse(DATA, { mapAsMap: true, intAsBigInt: true });
const render = (source) =>
  renderTemplate(source, new Struct({ Data: () => data }), {
    ...VALUE_FUNCTIONS,
    ...TEXT_FUNCTIONS,
  });

describe("Go templates", () => {
  it("give the text that Go gives", () => {
    assert.deepEqual(
      CASES.map(([source]) => [source, render(source)]),
      CASES,
    );
  });

  it("write YAML that reads back as the value", () => {
    assert.deepEqual(parse(render("x:{{ toYaml .Data | nindent 2 }}")).x, parse(DATA));
  });

  const mistakes: [string, number, RegExp][] = [
    ["a\n{{ .Data.nmae }}", 2, /"nmae" is missing. Did you mean "name"/],
    ['{{ default "d" .Data.absent }}', 1, /"absent" is missing/],
    ["{{ if .Data.absent }}{{ end }}", 1, /"absent" is missing/],
    ["{{ .Data.name.x }}", 1, /read from a string/],
    ["{{ .constructor }}", 1, /no field .constructor. Use one of: Data/],
    ["{{ if false }}\n\n{{ randAlpha 5 }}{{ end }}", 3, /`randAlpha` is not among/],
    ["{{ valueOf }}", 1, /not among/],
    ["\n{{ if true }}\na", 2, /never closed/],
    ["{{ end }}", 1, /closes no/],
    ["\n{{ .Data.name ", 2, /cannot be read/],
    ["{{ (1 }}", 1, /never closed/],
    ["{{ }}", 1, /value is missing/],
    ["{{ $x }}", 1, /no variable \$x/],
    ['{{ define "a" }}{{ end }}', 1, /`define` is not supported/],
    ["{{ upper .Data.count }}", 1, /needs a string, and got an integer/],
    ['{{ trunc "a" }}', 1, /2 argument/],
    ['{{ eq .Data.count "3" }}', 1, /Compare a string with a string/],
    ['{{ printf "%d" "a" }}', 1, /needs an integer/],
    ['{{ regexMatch "[[:digit:]]" "1" }}', 1, /pattern cannot be read/],
    ["{{ div 1 0 }}", 1, /`div` failed/],
    ['{{ indent 20000000 "a" }}', 1, /limit of 16 MiB/],
    [
      `${"{{ range $.Data.dns }}".repeat(30)}${"{{ end }}".repeat(30)}`,
      1,
      /limit of 100000 rounds/,
    ],
    [`{{ ${"(".repeat(5000)} }}`, 1, /limit of 100/],
  ];
  it("are refused with the line and the cause", () => {
    for (const [source, line, message] of mistakes) {
      assert.throws(() => render(source), { line, message }, source);
      assert.throws(() => render(source), TemplateError);
    }
  });
});
