import { z } from "zod";
import { cached } from "../base/cached";
import { deepEqual } from "../config/path";
import { isValues, mapChildren } from "./values";

/** A field's schema, with its wrappers such as `.optional()` taken apart. */
export interface Described {
  readonly core: z.ZodType;
  readonly meta: z.GlobalMeta;
  /** Whether the field may be left out, which one with a default may too. */
  readonly optional: boolean;
  readonly nullable: boolean;
  readonly defaultValue?: unknown;
}

const described = new WeakMap<z.ZodType, Described>();

export function describeSchema(schema: z.ZodType): Described {
  return cached(described, schema, () => unwrap(schema));
}

function unwrap(schema: z.ZodType): Described {
  const meta = schema.meta() ?? {};
  const hasDefault = schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  const optional = hasDefault || schema instanceof z.ZodOptional;
  const nullable = schema instanceof z.ZodNullable;
  if (!(optional || nullable || schema instanceof z.ZodReadonly || schema instanceof z.ZodLazy)) {
    return { core: schema, meta, optional: false, nullable: false };
  }
  const inner = describeSchema(schema.unwrap() as z.ZodType);
  return {
    core: inner.core,
    meta: { ...inner.meta, ...meta },
    optional: optional || inner.optional,
    nullable: nullable || inner.nullable,
    defaultValue: hasDefault ? schema.parse(undefined) : inner.defaultValue,
  };
}

export function fieldsOf(schema: z.ZodObject): [name: string, schema: z.ZodType][] {
  return Object.entries(schema.shape);
}

export type Container = z.ZodObject | z.ZodArray | z.ZodRecord;

/** The schema of a list or map that `value` can match: in a union, the one option of its kind. */
export function containerFor(schema: z.ZodType, value: unknown): Container | undefined {
  const { core } = describeSchema(schema);
  if (core instanceof z.ZodUnion) {
    const matches = core.options.flatMap(
      (option) => containerFor(option as z.ZodType, value) ?? [],
    );
    return matches.length === 1 ? matches[0] : undefined;
  }
  if (Array.isArray(value)) {
    return core instanceof z.ZodArray ? core : undefined;
  }
  const isMapSchema = core instanceof z.ZodObject || core instanceof z.ZodRecord;
  return isMapSchema && isValues(value) ? core : undefined;
}

export function childSchema(container: Container, key: string | number): z.ZodType | undefined {
  if (container instanceof z.ZodArray) {
    return container.element as z.ZodType;
  }
  if (container instanceof z.ZodRecord) {
    return container.valueType as z.ZodType;
  }
  if (Object.hasOwn(container.shape, key)) {
    return container.shape[key] as z.ZodType;
  }
  const { catchall } = container.def;
  return catchall instanceof z.ZodNever ? undefined : (catchall as z.ZodType | undefined);
}

/** Copies a list or map, passing each child that the schema knows through `change`. */
export function mapBySchema(
  schema: z.ZodType,
  value: unknown,
  change: (schema: z.ZodType, child: unknown) => unknown,
): unknown {
  const container = containerFor(schema, value);
  if (!container) {
    return value;
  }
  return mapChildren(value, (child, key) => {
    const known = childSchema(container, key);
    return known ? change(known, child) : child;
  });
}

/** Leaves out every field that holds its default. */
export function withoutDefaults(schema: z.ZodType, value: unknown): unknown {
  if (deepEqual(value, describeSchema(schema).defaultValue)) {
    return undefined;
  }
  return mapBySchema(schema, value, withoutDefaults);
}
