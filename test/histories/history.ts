import { setTimeout as sleep } from "node:timers/promises";
import { CHANGES, type Change, SEQUELS } from "./changes";
import { differences } from "./converged";
import { Dice } from "./dice";
import { ACTIONS, FAULTS } from "./faults";
import type { Command, Outcome } from "./program";
import { PATIENT, RELEASES, Scene, type Shape } from "./scene";

/** Under faults an `up` may run out of time, and must keep every other promise all the same. */
const HASTY = {
  call: "200ms",
  connect: "100ms",
  install: "600ms",
  drain: "200ms",
  reboot: "350ms",
  upgrade: "350ms",
  trial: "1s",
  settle: "10ms",
  health: "150ms",
};

/** In the sandbox's time. No user gets from one `pulumi up` to the next in less. */
const RESTART_MS = 3000;

const UNDOABLE = ["live change", "reboot change", "network change"];

/** One seed's life of a cluster: rounds of changes under faults, each ended by a repair and an `up`. */
export class History {
  /** What happened, in order. */
  readonly story: string[] = [];
  /** The kinds of cluster, change and fault that it had. */
  readonly covered = new Set<string>();
  /** Why the last `up` did not finish the job. */
  private readonly unfinished: string[] = [];
  private readonly dice: Dice;
  private scene!: Scene;

  constructor(readonly seed: number) {
    this.dice = new Dice(seed);
  }

  get broken() {
    return [...this.scene.watch.broken, ...this.unfinished];
  }

  async play(shape = this.drawShape()) {
    this.story.push(JSON.stringify(shape));
    this.scene = await Scene.start(shape);
    const { scene, dice } = this;
    scene.sandbox.onEvent((event) => this.noteEvent(event));
    try {
      if (shape.blank) {
        await this.round("first install", []);
      } else if (dice.oneIn(3)) {
        await this.round("takeover", await this.drawChanges(dice.below(3)));
      } else {
        await this.expectSuccess(await this.up({ timeouts: PATIENT }));
        await this.round("managed", await this.drawChanges(1 + dice.below(3)));
      }
      for (let sequel; this.broken.length === 0 && (sequel = this.draw(SEQUELS, []));) {
        await this.round(
          "sequel",
          [await this.make(sequel)],
          dice.oneIn(3) || sequel[0] === "restore",
        );
      }
    } catch (error) {
      this.unfinished.push(`the history could not go on: ${(error as Error).stack}`);
    } finally {
      await scene.stop();
    }
    return this;
  }

  private drawShape(): Shape {
    const { dice } = this;
    const split = (count: number) => {
      const second = count > 1 && dice.oneIn(3) ? 1 + dice.below(count - 1) : 0;
      return second > 0 ? [count - second, second] : [count];
    };
    const shape = {
      talosVersion: dice.pick(RELEASES),
      controlPlanes: split(dice.pick([1, 1, 1, 1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 4, 5])),
      workers: split(dice.pick([0, 0, 0, 0, 1, 1, 2, 2, 3])),
      kubespan: dice.oneIn(2),
      forwarded: dice.oneIn(2),
      blank: dice.oneIn(8),
      speed: dice.oneIn(8) ? 500 : 2000,
    };
    const sum = (sizes: number[]) => sizes.reduce((a, b) => a + b);
    this.covered.add(shape.talosVersion).add(`${sum(shape.controlPlanes)} control planes`);
    this.covered.add(`control planes in ${shape.controlPlanes.length}`);
    if (sum(shape.workers) > 0) {
      this.covered.add(shape.forwarded ? "forwarded workers" : "direct workers");
    }
    return shape;
  }

  private draw(table: Record<string, Change>, earlier: string[]) {
    return this.dice.draw(
      table,
      ({ fits }, kind) => !earlier.includes(kind) && (fits?.(this.scene, earlier) ?? true),
    );
  }

  private async drawChanges(count: number) {
    const kinds: string[] = [];
    const { config, patches } = this.scene.program;
    const before = structuredClone({ config, patches });
    this.takeBack = () => Object.assign(this.scene.program, before);
    while (kinds.length < count) {
      kinds.push(await this.make(this.draw(CHANGES, kinds)!));
    }
    return kinds;
  }

  private takeBack = () => {};

  private async make([kind, change]: [string, Change]) {
    this.note(kind, await change.make(this.scene, this.dice));
    return kind;
  }

  private async round(kind: string, changes: string[], troubled = true) {
    const { scene, dice } = this;
    const { program, watch, sandbox } = scene;
    this.covered.add(kind);
    const running = sandbox.machines.filter(({ etcd }) => etcd === "healthy").length;
    watch.smallEtcd = Math.min(running, program.withRole("controlplane").length) <= 2;

    if (troubled) {
      const repairs = await this.strike(dice.pick([0, 1, 1, 1, 2]));
      for (let left = dice.oneIn(5) ? 2 : 1; left > 0; left--) {
        await this.upUnderFaults(repairs.length === 0 || dice.oneIn(2));
      }
      if (changes.length > 0 && changes.every((one) => UNDOABLE.includes(one)) && !dice.oneIn(3)) {
        this.note("change taken back");
        this.takeBack();
      }
      await this.repair(repairs);
    }
    await this.converge();
    program.args.allow = undefined;
  }

  private async strike(count: number) {
    const { scene, dice } = this;
    const repairs: (() => void)[] = [];
    const victims = [...scene.program.members, ...scene.removed].filter(
      ({ machine }) => machine.poweredOn,
    );
    while (repairs.length < count && victims.length > 0) {
      const [victim] = victims.splice(dice.below(victims.length), 1);
      const [kind, fault] = dice.draw(FAULTS, ({ fits }) => fits?.(scene, victim) ?? true)!;
      const { detail, repair } = (await fault.strike(scene, victim, dice)) ?? {};
      this.note(kind, [victim.node.name, detail].filter(Boolean).join(", "));
      repairs.push(repair ?? (() => victim.machine.faults.clear()));
    }
    return repairs;
  }

  /** A crash comes some calls after one that changes a machine, where it has most to spoil. */
  private async upUnderFaults(crashes: boolean) {
    const { dice, scene } = this;
    let [actions, calls] = [dice.pick([1, 1, 2, 2, 3, 4, 6]), dice.pick([0, 0, 1, 4, 12, 30])];
    const crash = new AbortController();
    const stop = scene.sandbox.onEvent((event) => {
      if (crashes && event.type === "call" && !crash.signal.aborted) {
        actions -= Number(ACTIONS.includes(event.method));
        if (actions <= 0 && calls-- === 0) {
          this.note("crash", `at ${event.method} on ${event.machine.hostname}`);
          crash.abort();
        }
      }
    });
    await this.up({ timeouts: HASTY, crash: crash.signal });
    stop();
    await sleep(RESTART_MS / scene.sandbox.speed);
  }

  /** Undoes the faults, and does what the product's own messages advise. */
  private async repair(repairs: (() => void)[]) {
    const { scene } = this;
    const { program, watch, sandbox } = scene;
    this.story.push("repair");
    for (const { machine, node } of scene.removed) {
      if (watch.messages.some((message) => message.startsWith(`${node.name} was not wiped`))) {
        watch.meddle(() => sandbox.removeMachine(machine));
      }
    }
    repairs.forEach((repair) => repair());
    if (repairs.length > 0) {
      await scene.rest();
    }
    if (program.args.mode !== "reboot") {
      program.args.mode = "auto";
    }
    const strangers = program.members.filter(
      ({ machine }) => machine.stage === "maintenance" && !watch.trusted.has(machine),
    );
    for (const { machine, node } of program.members.filter(({ node }) => node.fingerprint)) {
      node.fingerprint = (await machine.fingerprint()) ?? node.fingerprint;
      watch.trusted.add(machine);
    }
    if (strangers.length > 0) {
      const { errors } = await program.run("preview", { timeouts: PATIENT });
      const advised = errors.join().match(/reinstall:[\w-]+/g) ?? [];
      program.args.allow = [...(program.args.allow ?? []), ...advised];
      strangers.forEach(({ machine }) => watch.trusted.add(machine));
      this.story.push(`allow: ${advised}`);
      // A rotation takes no step while a member cannot be asked for its CAs, and says so.
      for (const { node } of program.rotation ? strangers : []) {
        sandbox.kubernetes.delete("Node", node.name);
      }
    }
  }

  private async converge() {
    const { program } = this.scene;
    let outcome = await this.up({ timeouts: PATIENT });
    // A resource never waits for another. With two for control planes, a second run is asked for
    // when one has a control plane to install again, and in a Kubernetes upgrade.
    const reinstalls = program.args.allow?.some((entry) => entry.startsWith("reinstall:"));
    if (reinstalls && outcome.errors.some((error) => error.includes("run that one first"))) {
      outcome = await this.up({ timeouts: PATIENT });
    }
    if (outcome.log.some((line) => line.startsWith("Only the API servers here were upgraded"))) {
      outcome = await this.up({ timeouts: PATIENT });
    }
    if (!this.expectSuccess(outcome)) {
      return;
    }
    this.unfinished.push(...(await differences(this.scene)));
    const { errors, log, changed } = await program.run("preview", { timeouts: PATIENT });
    if (errors.length + log.length + changed.length > 0) {
      this.unfinished.push(
        `the next preview is not empty: ${[...changed, ...log, ...errors].join("\n")}`,
      );
    }
  }

  private async up(command: Command) {
    this.story.push(command.timeouts === PATIENT ? "up" : "up, with short timeouts");
    const outcome = await this.scene.program.run("up", command);
    const said = [...outcome.log, ...outcome.errors.map((error) => `error: ${error}`)];
    this.story.push(...said.map((text) => text.replace(/^/gm, "  | ")));
    return outcome;
  }

  private expectSuccess({ errors }: Outcome) {
    this.unfinished.push(...errors.map((error) => `an up without faults failed: ${error}`));
    return errors.length === 0;
  }

  private note(kind: string, detail?: unknown) {
    this.covered.add(kind);
    this.story.push(detail === undefined ? kind : `${kind}: ${detail}`);
  }

  private noteEvent(event) {
    if (event.type === "call" ? ACTIONS.includes(event.method) : event.type !== "stage") {
      const what = [event.method ?? event.type, event.detail, event.reason].filter(Boolean);
      this.story.push(`  ${event.machine.hostname}: ${what.join(" ")}`);
    }
  }
}
