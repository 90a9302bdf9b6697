import { parse } from "yaml";
import { KubernetesClient } from "../../provider/clients/kubernetes/client";
import { TalosClient } from "../../provider/clients/talos/client";
import { encodeSecrets } from "../../provider/config/secrets/encode";
import { generateBundle } from "../../provider/config/secrets/generate";
import { fromBase64 } from "../../provider/pki/certificates";
import { Sandbox, type NodeAddress } from "../../sandbox";
import { yamlFor } from "./configs";

/** Control planes that run on new secrets, as another tool might have set them up. */
export async function startCluster(size: number, minor = 13) {
  const secrets = encodeSecrets(await generateBundle("p256"));
  const sandbox = await Sandbox.start({ speed: 2000 });
  const configFor = (secrets: string) =>
    yamlFor(minor, { secrets, clusterEndpoint: sandbox.clusterEndpoint });
  const { controlPlanes } = await sandbox.addCluster({
    talosVersion: `v1.${minor}.4`,
    controlPlanes: Array(size).fill(configFor(secrets)),
  });
  const endpoints = controlPlanes.map(({ node }) => node);
  return { sandbox, secrets, configFor, controlPlanes, endpoints };
}

/** Lists the Nodes with nothing but a kubeconfig. */
export async function nodesSeenBy(kubeconfig: string) {
  const {
    clusters: [{ cluster }],
    users: [{ user }],
  } = parse(kubeconfig);
  const credentials = {
    trusted: fromBase64(cluster["certificate-authority-data"]),
    certificate: fromBase64(user["client-certificate-data"]),
    key: fromBase64(user["client-key-data"]),
  };
  const client = new KubernetesClient({ server: cluster.server, credentials: [credentials] });
  return client.listNodes().finally(() => client.close());
}

/** Asks a node with a talosconfig's credentials, for its version or for its config. */
export async function askWith(talosconfig: string, node: NodeAddress, call: "version" | "configs") {
  const { context, contexts } = parse(talosconfig);
  const [trusted, certificate, key] = ["ca", "crt", "key"].map((name) =>
    fromBase64(contexts[context][name]),
  );
  const client = new TalosClient([{ trusted, certificate, key }]);
  const answer = client.direct(node)[call]();
  return answer.finally(() => client.close());
}
