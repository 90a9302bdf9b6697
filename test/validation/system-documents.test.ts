import { generateKeyPairSync } from "node:crypto";
import { rootCertificates } from "node:tls";
import { cases, CONTROL_PLANE, doc, documentCases, WORKER } from "./support";

const CERTIFICATE = JSON.stringify(rootCertificates[0]);
const pemKey = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
const PRIVATE_KEY = JSON.stringify(String(pemKey).replaceAll("PRIVATE", "ED25519 PRIVATE"));
const WRAPPING_ONLY = JSON.stringify(
  "-----BEGIN CERTIFICATE-----\nYWJj\n-----END CERTIFICATE-----\n",
);
const PINNED = `image: "ghcr.io/a/b:v1@sha256:${"0".repeat(64)}"`;

describe("validation of system documents", () => {
  documentCases("SideroLinkConfig", [
    ['apiUrl: "https://a/?jointoken=b"'],
    ['apiUrl: "http://a"', ".apiUrl"],
  ]);
  documentCases("EventSinkConfig", [['endpoint: "[::1]:80"'], ['endpoint: "::1:80"', ".endpoint"]]);
  documentCases("KmsgLogConfig/a", [['url: "udp://a:1/"'], ['url: "udp://a"', ".url"]]);
  documentCases("WatchdogTimerConfig", [["timeout: 1m", ".device"]]);
  documentCases("EnvironmentConfig", [["variables: { _a1: b, 1a: b }", ".variables.1a"]]);
  documentCases("SysctlConfig", [['params: { "": a }', '.params[""]']]);
  documentCases("TrustedRootsConfig/a", [["certificates: a", "warn .certificates"]]);
  documentCases("ExtensionServiceConfig/a", [
    ["environment: [A=b]"],
    ["", ""],
    ["configFiles: [{ mountPath: /a }]", ".configFiles[0].content"],
  ]);
  for (const name of ["/a", ".a", "a/../../b", "hosts", "ssl", "cni/a"]) {
    documentCases(`EtcFileConfig/${name}`, [["contents: a", ".name"]]);
  }
  documentCases("EtcFileConfig/sslx/hosts", [["contents: a"]]);

  documentCases("RegistryAuthConfig/a", [
    ["password: a, auth: b"],
    ["username: a, identityToken: b", ""],
  ]);
  documentCases("RegistryMirrorConfig/a", [
    ['endpoints: [{ url: "oci://a" }]', ".endpoints[0].url"],
  ]);
  documentCases("RegistryTLSConfig/a", [
    [`ca: ${CERTIFICATE}, clientIdentity: { cert: ${CERTIFICATE}, key: ${PRIVATE_KEY} }`],
    [
      `ca: ${WRAPPING_ONLY}, clientIdentity: { cert: ${WRAPPING_ONLY} }`,
      ".ca",
      ".clientIdentity.key",
    ],
  ]);
  documentCases("ImageVerificationConfig", [
    ['rules: [{ image: "*", skip: true }, { image: "a:5000/*", skip: false, deny: true }]'],
    ['rules: [{ image: "a/b:c", skip: true, deny: true }]', ".rules[0]", "warn .rules[0].image"],
    ["rules: [{ image: nginx }]", ".rules[0]", "warn .rules[0].image"],
    ["rules: [{ image: a/b, keyless: {} }]", ".rules[0].keyless", ".rules[0].keyless.issuer"],
  ]);
  documentCases("CRICustomizationConfig/customization", [["content: a", ".name"]]);
  documentCases("CRIBaseRuntimeSpecConfig", [
    ["overrides: { other: 1, process: { rlimits: [{ type: a, hard: 1024, soft: 1.0 }] } }"],
    [
      'overrides: { Mounts: {}, process: { rlimits: [{ hard: "1" }] } }',
      ".overrides.Mounts",
      ".overrides.process.rlimits[0].hard",
    ],
  ]);

  documentCases("ContainerConfig/a", [
    [
      `${PINNED}, resources: { limits: { cpu: 500m, memory: 1GiB } }, security: { capabilities: { drop: [ALL] } }`,
    ],
    ['image: "localhost:5000/a:v1"', "warn .image"],
    [
      "image: Nginx, environment: [A], runAs: { uid: -1 }",
      ".image",
      ".environment[0]",
      ".runAs.uid",
    ],
    [
      `${PINNED}, resources: { limits: { cpu: "1", memory: lots } }`,
      ".resources.limits.cpu",
      ".resources.limits.memory",
    ],
    [
      `${PINNED}, security: { capabilities: { add: [ALL, CAP_A, B], drop: [B] } }`,
      ...[0, 1, 2].map((index) => `.security.capabilities.add[${index}]`),
    ],
    [
      `${PINNED}, mounts: [{}, { tmpfs: { destination: /a, options: [ro, rw] } }, { hostPath: { source: a, destination: /a } }]`,
      ".mounts[0]",
      ".mounts[1].tmpfs.options",
      ".mounts[2].hostPath.source",
      ".mounts[2].hostPath.destination",
    ],
    [
      `${PINNED}, dependsOn: { containers: [a, b], networks: [dns] }`,
      ".dependsOn.containers[0]",
      ".dependsOn.containers[1]",
      ".dependsOn.networks[0]",
    ],
  ]);
  const waiting = (name: string, others: string) =>
    doc("ContainerConfig", `name: ${name}, ${PINNED}, dependsOn: { containers: [${others}] }`);
  cases("ContainerConfig/", [
    [waiting("a", "b, c") + waiting("b", "c") + waiting("c", "")],
    [waiting("a", "b") + waiting("b", "a"), "b.dependsOn.containers[0]"],
  ]);
});

describe("validation of Kubernetes documents", () => {
  const subnets = (pods: string, services: string) =>
    `podSubnets: [${pods}], serviceSubnets: [${services}]`;
  documentCases("KubeNetworkConfig", [
    [subnets('10.244.0.0/16, "fd00::/48"', '10.96.0.0/12, "fd01::/108"')],
    ["", ".podSubnets", ".serviceSubnets"],
    [subnets("10.244.0.1/16", "10.96.0.0/11"), ".podSubnets[0]", ".serviceSubnets[0]"],
    [subnets("10.244.0.0/25", "10.96.0.0/29"), ".podSubnets[0]", ".serviceSubnets[0]"],
    [`${subnets("10.244.0.0/25", "10.96.0.0/28")}, nodeCIDRMaskSizeIPv4: 26`],
    [subnets('"fd00::/47"', '"fd01::/108"'), ".podSubnets[0]"],
    [subnets("10.1.0.0/16, 10.2.0.0/16", "10.96.0.0/12"), ".podSubnets[1]", ".serviceSubnets"],
    [
      `${subnets("10.244.0.0/16", "10.96.0.0/12")}, nodeCIDRMaskSizeIPv4: 33`,
      ".nodeCIDRMaskSizeIPv4",
    ],
  ]);
  documentCases("KubeNodeConfig", [
    [
      "nodeIP: { validSubnets: [x] }, labels: { a: -b }, taints: { a: b }",
      ".nodeIP.validSubnets[0]",
      ".labels.a",
      ".taints.a",
    ],
  ]);
  documentCases("KubeletConfig", [["config: { port: 1, maxPods: 1 }", ".image", ".config.port"]]);
  documentCases("KubePrismConfig", [["", ".port"]]);
  documentCases("KubeExternalManifestConfig/A", [['url: "ftp://a"', ".name", ".url"]]);
  documentCases("KubeStaticPodConfig/a", [["", ".pod"]]);
  documentCases("KubeAPIServerConfig", [
    [
      "image: a, extraArgs: { oidc-issuer-url: a, authorization-mode: b, v: c }",
      ".extraArgs.oidc-issuer-url",
      ".extraArgs.authorization-mode",
    ],
  ]);
  documentCases("KubeSchedulerConfig", [
    ["enabled: false"],
    ["resources: { requests: { a: 1 } }", ".image", ".resources.requests.a"],
  ]);
  documentCases("KubeProxyConfig", [
    ["enabled: false, mode: x"],
    ["image: a, mode: x", ".mode"],
    ["image: a, mode: ipvs, extraArgs: { v: a }", "warn .mode", "warn .extraArgs"],
  ]);
  documentCases("KubeAuthorizerConfig/a", [
    ["type: Webhook", ".webhook"],
    ["type: RBAC, webhook: { a: b }", "warn .webhook"],
  ]);
  documentCases("KubeAggregatorCAConfig", [
    [`issuingCA: { cert: ${CERTIFICATE}, key: ${PRIVATE_KEY} }, acceptedCAs: [${WRAPPING_ONLY}]`],
    [
      `issuingCA: { cert: ${WRAPPING_ONLY}, key: ${CERTIFICATE} }, acceptedCAs: [${PRIVATE_KEY}]`,
      ".issuingCA.cert",
      ".issuingCA.key",
      ".acceptedCAs[0]",
    ],
  ]);
  documentCases("KubeServiceAccountConfig", [["", ".issuer.privateKey", ".issuer.issuerURL"]]);
  documentCases("KubeEtcdEncryptionConfig", [["", ".config"]]);
  documentCases("KubeFlannelCNIConfig", [["", ".backendType"]]);
  documentCases("KubeTalosAPIAccessConfig", [
    ['allowedRoles: ["os:meta:writer", admin]', ".allowedRoles[1]"],
  ]);

  documentCases("KubeCoreDNSConfig", [["enabled: true", ""]], { base: WORKER });
  documentCases("KubeExternalManifestConfig/a", [['url: "https://a"']], { base: WORKER });
  documentCases(
    "KubeClusterConfig",
    [['clusterName: a, endpoint: "https://a"'], ["", ".clusterName", ".endpoint"]],
    {
      base: CONTROL_PLANE.replace(/controlPlane:.*/, "token: a"),
    },
  );
});
