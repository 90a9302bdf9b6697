import { deepEqual } from "../config/path";
import type { ResourceDeclaration } from "../resources/declaration";
import { decodeInputs, encodeInputs, envelopeOf } from "./dynamic-inputs";
import { type Engine, nameIn, type Subject, withContext } from "./engine";
import { parseInputs } from "./inputs";
import * as lifecycle from "./lifecycle";
import { decodeState, encodeState, ENVELOPE } from "./state";
import type { Values } from "./values";

/** Serves one declaration, for one run, in the calls of Pulumi's dynamic provider. */
export class DynamicResource {
  private preview = false;
  /** A refresh calls `diff` too, with no `check` before it, and that is no time for a plan. */
  private readonly awaitingPlan = new Set<string>();
  private readonly changedByRefresh = new Set<string>();

  constructor(
    private readonly declaration: ResourceDeclaration,
    private readonly engine: Engine,
  ) {}

  async check(olds: Values, news: Values): Promise<Values> {
    const { declaration } = this;
    this.preview = envelopeOf(news).preview ?? this.preview;
    const inputs = parseInputs(declaration.inputs, decodeInputs(news).inputs);
    const previous = ENVELOPE in olds ? decodeInputs(olds).derived : undefined;
    return withContext(this.engine, this.subjectOf(news), async (context) => {
      const wanted = await lifecycle.derive(declaration, inputs, previous, context);
      if (previous) {
        this.awaitingPlan.add(context.urn);
      } else {
        // Before a creation, this is the only call that a preview makes.
        await declaration.plan?.(inputs, undefined, context);
      }
      return encodeInputs(declaration, wanted, context);
    });
  }

  async diff(olds: Values, news: Values): Promise<lifecycle.Difference> {
    const stored = decodeState(this.declaration, olds);
    const wanted = decodeInputs(news);
    const subject = this.subjectOf(news);
    if (!this.awaitingPlan.delete(subject.urn)) {
      const difference = lifecycle.compare(this.declaration, wanted, stored);
      return {
        ...difference,
        changes: this.changedByRefresh.delete(stored.urn) || difference.changes,
      };
    }
    return withContext(this.engine, subject, (context) =>
      lifecycle.diff(this.declaration, wanted, stored, context),
    );
  }

  /** Creates, when there are no `olds`, or updates. */
  async save(olds: Values | undefined, news: Values): Promise<Values> {
    const stored = olds && decodeState(this.declaration, olds);
    return withContext(this.engine, { ...this.subjectOf(news), preview: false }, (context) =>
      lifecycle.apply(this.declaration, decodeInputs(news), stored, context),
    );
  }

  async read(olds: Values): Promise<Values | undefined> {
    const stored = decodeState(this.declaration, olds);
    const fresh = await withContext(this.engine, { ...stored, preview: false }, (context) =>
      lifecycle.refresh(this.declaration, stored, context),
    );
    if (fresh && !deepEqual(fresh.state, stored.state)) {
      this.changedByRefresh.add(stored.urn);
    }
    return fresh && encodeState(this.declaration, fresh);
  }

  async delete(olds: Values): Promise<void> {
    const stored = decodeState(this.declaration, olds);
    await withContext(this.engine, { ...stored, preview: false }, async (context) =>
      this.declaration.delete?.(stored.state, context),
    );
  }

  idFor(news: Values): string {
    return nameIn(envelopeOf(news).urn);
  }

  private subjectOf(news: Values): Subject {
    const { urn, secretInputs = [] } = envelopeOf(news);
    return { urn, secretInputs, preview: this.preview };
  }
}
