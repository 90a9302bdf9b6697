import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ToolCache } from "../../../tools/toolchain/cache";
import { ensureGoTool, type Go, type GoTool } from "../../../tools/toolchain/go";

const KUBERNETES = "k8s.io/kubernetes@v1.36.3";
const VERSION = KUBERNETES.replace(/.*@/, "");
const PROVIDER = "github.com/pulumi/pulumi-kubernetes/provider/v4";
const PROVIDER_VERSION = "v4.0.0-20260115033456-f47bc2d6f199";

// The module's own `main` embeds a generated file that the module lacks.
const PLUGIN_MAIN = `package main

import (
	_ "embed"

	"${PROVIDER}/pkg/provider"
)

//go:embed schema.json
var schema []byte

func main() {
	provider.Serve("kubernetes", "4.34.2", schema, nil)
}
`;

async function moduleFile(go: Go, module: string, path: string): Promise<string> {
  const { Dir } = JSON.parse(await go("mod", "download", "-json", module));
  return readFileSync(join(Dir, path), "utf8");
}

function kubernetesProgram(name: string, takes: string): GoTool {
  return {
    name,
    takes,
    package: KUBERNETES.replace("@", `/cmd/${name}@`),
    ldflags: `-X k8s.io/component-base/version.gitVersion=${VERSION}`,
    // Kubernetes finds its own libraries by paths that only its repository has.
    async prepare(_folder, go) {
      const required = await moduleFile(go, KUBERNETES, "go.mod");
      const replacements = [...required.matchAll(/^\t(k8s\.io\/\S+) v0\.0\.0(?= |$)/gm)].map(
        ([, library]) => `-replace=${library}=${library}@${VERSION.replace("v1", "v0")}`,
      );
      await go("mod", "edit", ...replacements);
    },
  };
}

const PLUGIN: GoTool = {
  name: "pulumi-resource-kubernetes",
  package: ".",
  takes: "12 minutes",
  async prepare(folder, go) {
    const module = `${PROVIDER}@${PROVIDER_VERSION}`;
    const schema = await moduleFile(go, module, "cmd/pulumi-resource-kubernetes/schema.json");
    writeFileSync(join(folder, "schema.json"), schema);
    writeFileSync(join(folder, "main.go"), PLUGIN_MAIN);
    await go("get", module);
  },
};

const ETCD: GoTool = {
  name: "etcd",
  package: "go.etcd.io/etcd/server/v3@v3.6.8",
  takes: "a minute",
};

export type ControlPlanePrograms = Awaited<ReturnType<typeof ensureControlPlane>>;

export async function ensureControlPlane() {
  return {
    apiServer: await ensureGoTool(kubernetesProgram("kube-apiserver", "5 minutes")),
    controllerManager: await ensureGoTool(
      kubernetesProgram("kube-controller-manager", "2 minutes"),
    ),
    scheduler: await ensureGoTool(kubernetesProgram("kube-scheduler", "a minute")),
    etcd: await installedOrBuilt(ETCD),
  };
}

export function ensureKubectl(): Promise<string> {
  return installedOrBuilt(kubernetesProgram("kubectl", "a minute"));
}

/** It lands beside the other tools, which are on the `PATH` of every test stack. */
export function ensurePlugin(): Promise<string> {
  return ensureGoTool(PLUGIN);
}

async function installedOrBuilt(tool: GoTool): Promise<string> {
  return new ToolCache().onPath(tool.name) ?? ensureGoTool(tool);
}
