import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import { Access } from "../../sdk";
import { checkAccess } from "../../sdk/access-checked";
import { grantsOn, type AccessPolicy } from "../../sdk/access-policy";
import { Program } from "../support/program";

const policy: AccessPolicy = {
  users: ["ada@example.com", { name: "bo@example.com", labels: { team: "web" } }, "cy@exampleXcom"],
  userGroups: { staff: ["*@example.com"], web: [{ labels: { team: "web" } }] },
  clusterGroups: { development: ["dev-?", "lab"] },
  rules: [
    { users: ["ada@example.com"], clusters: ["*"], role: "admin" },
    {
      users: ["group/web"],
      clusters: ["group/development"],
      role: "operator",
      kubernetesGroups: ["web"],
    },
    { users: ["group/staff"], clusters: ["*"], role: "reader", kubernetesGroups: ["viewers"] },
  ],
};

describe("an access policy", () => {
  it("gives the highest role and all the groups of the rules that match", () => {
    assert.deepEqual(grantsOn("dev-1", policy), [
      { user: "ada@example.com", role: "admin", kubernetesGroups: ["system:masters", "viewers"] },
      { user: "bo@example.com", role: "operator", kubernetesGroups: ["viewers", "web"] },
      { user: "cy@exampleXcom", role: "none", kubernetesGroups: [] },
    ]);
  });

  it("matches whole names", () => {
    const roles = ["lab", "lab-2", "my-lab", "dev-10"].map(
      (name) => grantsOn(name, policy)[1].role,
    );
    assert.deepEqual(roles, ["operator", "reader", "reader", "reader"]);
  });

  it("reports every test that fails, whichever cluster it is about", () => {
    const tests: AccessPolicy["tests"] = [
      {
        name: "holds",
        user: "bo@example.com",
        cluster: "lab",
        role: "operator",
        kubernetesGroups: ["web", "viewers"],
      },
      {
        name: "newcomer",
        user: { name: "di", labels: { team: "web" } },
        cluster: "lab",
        role: "none",
      },
      {
        name: "no groups",
        user: "bo@example.com",
        cluster: "prod",
        role: "reader",
        kubernetesGroups: [],
      },
    ];
    assert.throws(() => grantsOn("other", { ...policy, tests }), {
      message: [
        "The access policy does not hold:",
        '- test "newcomer": di gets operator on lab, not none.',
        '- test "no groups": bo@example.com gets reader with groups ["viewers"] on prod, not reader with groups [].',
      ].join("\n"),
    });
  });

  it("is refused with a misspelt field, a wrong type or an Output, which would change grants", () => {
    const refuses = (args, message) =>
      assert.throws(() => checkAccess({ clusterName: "lab", policy, ...args }), message);
    refuses({ policy: { ...policy, test: [] } }, /policy\.test: .*Did you mean "tests"/);
    refuses(
      { policy: { ...policy, rules: [{ users: "ada", role: "admin" }] } },
      /rules\[0\]\.users: expected array[^]*rules\[0\]\.clusters: this field is required/,
    );
    refuses({ policy: { ...policy, users: [{ name: 7 }] } }, /users\[0\]\.name: expected string/);
    refuses({ policy: pulumi.output(policy) }, /policy: give a plain value/);
    refuses({ policy: { ...policy, users: [pulumi.output("ada")] } }, /users\[0\]: give a plain/);
    refuses({ clusterName: pulumi.output("lab") }, /clusterName: give a plain value/);
    refuses({ lifetme: "1h" }, /Did you mean "lifetime"/);
  });

  it("stops Access, with no stack trace, before it issues anything", async () => {
    const program = new Program();
    const tests = [{ name: "nobody", user: "ada@example.com", cluster: "lab", role: "none" }];
    const args = { secrets: "", endpoints: [], clusterName: "lab", policy: { ...policy, tests } };
    await program.up(() =>
      assert.throws(() => new Access("team", args as never), {
        stack: /^The access policy does not hold:\n- test "nobody": .*, not none\.$/,
      }),
    );
    assert.deepEqual([...program.inputs.keys()], ["Access:team"]);
  });

  const rule = policy.rules[0];
  for (const [change, expected] of [
    [{ rules: [{ ...rule, users: ["group/wbe"] }] }, /rules\[0\]: userGroups has no "wbe"/],
    [{ rules: [{ ...rule, clusters: ["group/constructor"] }] }, /clusterGroups has no/],
    [{ rules: [{ ...rule, role: "none" }] }, /cannot take access away/],
    [{ users: ["ada", { name: "ada" }] }, /users\[1\]: "ada" is listed twice/],
    [{ users: ["system:kube-scheduler"] }, /keeps names that start with "system:"/],
    [
      { userGroups: { staff: [], web: [{ labels: {} }] } },
      /userGroups.web: give at least one label/,
    ],
  ] as const) {
    it(`refuses ${JSON.stringify(change)}`, () => {
      assert.throws(() => grantsOn("lab", { ...policy, ...change } as AccessPolicy), expected);
    });
  }
});
