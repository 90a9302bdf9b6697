import { setTimeout as sleep } from "node:timers/promises";
import { isKnown } from "./changes";
import type { Dice } from "./dice";
import type { Member } from "./program";
import type { Scene } from "./scene";

export interface Fault {
  readonly weight?: number;
  fits?(scene: Scene, victim: Member): boolean;
  /** Resolves to what the story should say about it, and to a repair where `clear` is not one. */
  strike(scene: Scene, victim: Member, dice: Dice): Struck | Promise<Struck>;
}

type Struck = { readonly detail?: string; readonly repair?: () => void } | void;

/** The calls that change a machine. */
export const ACTIONS = [
  "ApplyConfiguration",
  "Reboot",
  "Upgrade",
  "LifecycleService/Upgrade",
  "Reset",
  "Bootstrap",
  "EtcdRecover",
  "EtcdRemoveMemberByID",
  "MetaWrite",
];
const READS = ["State/Get", "State/List", "Read", "EtcdStatus", "EtcdMemberList"];
const DEAD_PEER_MS = 280_000;
const HOUR_MS = 3_600_000;

export const FAULTS: Record<string, Fault> = {
  "lost reply": {
    weight: 2,
    strike: (_scene, { machine }) => ACTIONS.forEach((method) => machine.faults.loseReply(method)),
  },

  hang: {
    strike(_scene, { machine }, dice) {
      const methods = dice.pick([ACTIONS, [dice.pick(READS)]]);
      const times = dice.pick([1, 3, Infinity]);
      // These have the long deadline of a transfer.
      const quick = methods.filter((method) => method !== "EtcdRecover");
      quick.forEach((method) => machine.faults.hang(method, times));
      return { detail: `${times} of ${methods === ACTIONS ? "each action" : methods}` };
    },
  },

  "never returns": {
    weight: 2,
    strike: (_scene, { machine }) => void machine.faults.neverReturns(),
  },

  "power cut": {
    strike({ watch }, { machine }) {
      watch.meddle(() => machine.powerOff());
      return { repair: () => machine.powerOn() };
    },
  },

  "endpoint down": { strike: (_scene, { machine }) => void machine.faults.endpointDown() },

  "slow reboot": {
    weight: 2,
    strike(_scene, { machine }, dice) {
      const delayMs = dice.pick([100, 250, 800]);
      machine.faults.slowReboot(delayMs);
      return { detail: `${delayMs} ms` };
    },
  },

  "blank machine": {
    weight: 4,
    // Without a pin, a first contact trusts whoever answers. And etcd must outlive the loss.
    fits: ({ program }, victim) =>
      victim.machine.config === undefined
        ? victim.node.fingerprint !== undefined && !program.args.allow
        : isKnown(program)(victim) &&
          victim.machine.addresses.includes(victim.node.address) &&
          !victim.node.patches &&
          (victim.role === "worker" ||
            program.members.filter(({ machine }) => machine.etcd === "healthy").length >= 3),
    strike: (scene, victim) => scene.replace(victim),
  },

  "skewed clock": {
    strike(_scene, { machine }, dice) {
      const hours = dice.pick([-48, -12, 12]);
      machine.faults.skewClock(hours * HOUR_MS);
      return { detail: `${hours} h` };
    },
  },

  "KubeSpan pair down": {
    weight: 3,
    fits: (scene, victim) => meshed(scene).includes(victim) && meshed(scene).length > 1,
    async strike(scene, victim, dice) {
      const { sandbox, watch, shape } = scene;
      const peer = dice.pick(meshed(scene).filter((other) => other !== victim));
      const repair = watch.meddle(() => sandbox.cutKubeSpan(victim.machine, peer.machine));
      // A resource that dials neither end must go by what they report, which lags.
      await sleep(shape.controlPlanes.length > 1 ? DEAD_PEER_MS / sandbox.speed : 0);
      return { detail: `to ${peer.node.name}`, repair };
    },
  },
};

function meshed({ program }: Scene) {
  return program.members.filter(({ machine }) => /kubespan/i.test(machine.config ?? ""));
}
