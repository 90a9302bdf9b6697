import { TalosError } from "../clients/talos/errors";
import type { TalosNode } from "../clients/talos/node";
import type { PeerStatus } from "../clients/talos/resources";
import { answerOf } from "./cluster-wait";

/** Go's zero time, which stands for "never". */
const NEVER = /^0001-/;

export interface MeshMember {
  readonly name: string;
  readonly node: TalosNode;
}

export interface MeshReport {
  /** One line for each pair that is not up. */
  readonly problems: readonly string[];
  /** The members whose every pair is up. */
  readonly sound: readonly MeshMember[];
}

/**
 * Asks `members` about their KubeSpan tunnels to each of `peers`. A peer that is not among those
 * does not count: a deleted node lingers in discovery, and its tunnels are down.
 */
export async function checkMesh(
  members: readonly MeshMember[],
  peers: readonly string[],
): Promise<MeshReport> {
  const byPair = new Map<string, string>();
  const sound: MeshMember[] = [];
  await Promise.all(
    members.map(async (member) => {
      const problems = await answerOf(problemsOf(member, peers));
      if (problems instanceof TalosError) {
        byPair.set(member.name, `${member.name} cannot be asked: ${problems.reason}`);
      } else if (problems.size === 0) {
        sound.push(member);
      } else {
        problems.forEach((problem, peer) => byPair.set([member.name, peer].sort().join(), problem));
      }
    }),
  );
  return { problems: [...byPair.values()].sort(), sound };
}

async function problemsOf(
  { name, node }: MeshMember,
  peers: readonly string[],
): Promise<Map<string, string>> {
  const { up, others } = await node.kubespanPeers();
  const problems = new Map<string, string>();
  for (const peer of peers.filter((one) => one !== name && !up.has(one))) {
    const [key, status] = [...others].find(([, { label }]) => label === peer) ?? [];
    const state =
      key && status ? await describe(node, key, status) : "not set up: is KubeSpan on for both?";
    problems.set(peer, `${name} <-> ${peer} is ${state}`);
  }
  return problems;
}

async function describe(node: TalosNode, key: string, status: PeerStatus): Promise<string> {
  const endpoints = (await node.get("peerSpec", key))?.endpoints ?? [];
  const time = status.lastHandshakeTime;
  const handshake = time === undefined || NEVER.test(time) ? "never" : time;
  const state = status.state === "down" ? "down" : "not up yet";
  return `${state} (endpoints ${endpoints.join(", ") || "none"}, last handshake ${handshake})`;
}
