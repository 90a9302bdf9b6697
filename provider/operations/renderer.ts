import { UserError } from "../base/errors";
import type { Config } from "../config/model";
import { ConfigError, type Problem } from "../config/problems";
import { type ConfigSpec, type RenderedNode, nodeRenderer } from "../config/render";
import { loadConfig } from "../config/syntax/load";
import type { Assignment } from "./assignment";

/** Turns assignments and live texts into configs, each only once. */
export class Renderer {
  private readonly sets = new Map<ConfigSpec, ReturnType<typeof nodeRenderer>>();
  private readonly nodes = new Map<Assignment, RenderedNode>();
  private readonly checked = new Map<Assignment, { target: string; problems: Problem[] }>();
  private readonly byText = new Map<string, Config>();

  /** The config that a set shares. */
  shared(spec: ConfigSpec): Config {
    return this.rendererOf(spec)({}).config;
  }

  render(assignment: Assignment): RenderedNode {
    let rendered = this.nodes.get(assignment);
    if (!rendered) {
      rendered = this.renderWith(assignment, {});
      this.nodes.set(assignment, rendered);
      this.byText.set(rendered.yaml, rendered.config);
    }
    return rendered;
  }

  /** What a node that runs `talosVersion` would find wrong with its config. */
  problems(
    assignment: Assignment,
    talosVersion: string | undefined,
    installed: boolean,
  ): Problem[] {
    const target = `${talosVersion} ${installed}`;
    let checked = this.checked.get(assignment);
    if (checked?.target !== target) {
      checked = {
        target,
        problems: this.renderWith(assignment, { talosVersion, installed }).problems,
      };
      this.checked.set(assignment, checked);
    }
    return checked.problems;
  }

  /** A node's own text. Mostly that is one which we rendered, and then nothing is parsed. */
  parseLive(name: string, text: string): Config {
    try {
      const config =
        this.byText.get(text) ??
        loadConfig(text, { allowUnknownKinds: true, allowUnknownFields: true });
      this.byText.set(text, config);
      return config;
    } catch (error) {
      if (error instanceof ConfigError) {
        throw new UserError(
          `${name} runs a config that this package cannot read: ${error.message}\n` +
            "Update pulumi-talospan, or take that field out with `talosctl edit machineconfig`.",
        );
      }
      throw error;
    }
  }

  private renderWith(
    { name, node, spec, secretPaths }: Assignment,
    target: { talosVersion?: string; installed?: boolean },
  ): RenderedNode {
    try {
      const { hostname, patches } = node;
      return this.rendererOf(spec)({ hostname, patches, secretPaths, ...target });
    } catch (error) {
      throw error instanceof ConfigError ? new UserError(`${name}: ${error.message}`) : error;
    }
  }

  private rendererOf(spec: ConfigSpec): ReturnType<typeof nodeRenderer> {
    // With no version it validates only when `problems` names one, which an unchanged node never needs.
    const renderer = this.sets.get(spec) ?? nodeRenderer({ ...spec, talosVersion: undefined });
    this.sets.set(spec, renderer);
    return renderer;
  }
}
