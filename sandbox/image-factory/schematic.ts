import { parse, stringify } from "yaml";
import { z } from "zod";

const strings = z.array(z.string());

/** Fields stand in the factory's order, which parsing gives to the result. */
const shape = z
  .strictObject({
    overlay: z.strictObject({
      image: z.string().default(""),
      name: z.string().default(""),
      options: z.record(z.string(), z.unknown()).optional(),
    }),
    customization: z
      .strictObject({
        embeddedMachineConfiguration: z.string(),
        extraKernelArgs: strings,
        meta: z.array(z.strictObject({ key: z.int().min(0).max(255), value: z.string() })),
        systemExtensions: z.strictObject({ officialExtensions: strings }).partial(),
        bootloader: z.enum(["dual-boot", "sd-boot", "grub"]),
        secureboot: z
          .strictObject({
            enrollKeys: z.enum(["off", "manual", "if-safe", "force"]),
            includeWellKnownCertificates: z.boolean(),
          })
          .partial(),
        diskImage: z.strictObject({ sectorSize: z.int() }).partial(),
      })
      .partial(),
  })
  .partial();

export type Schematic = z.output<typeof shape>;

/** The schematic, or why it is refused. */
export function parseSchematic(text: string): Schematic | string {
  const result = shape.safeParse(parse(text) ?? {});
  const issue = result.error?.issues[0];
  if (issue?.code === "unrecognized_keys") {
    return `field ${issue.keys[0]} not found in type schematic.Schematic`;
  }
  return result.data ?? `cannot unmarshal ${issue?.path.join(".")}`;
}

/** The text that an id is the hash of. */
export function canonicalText({ overlay, customization }: Schematic): string {
  const document = {
    overlay: withoutEmpty(overlay) && { ...overlay, options: withoutEmpty(overlay?.options) },
    customization: withoutEmpty(customization) ?? {},
  };
  return stringify(document, { indent: 4, lineWidth: 0, singleQuote: true, version: "1.1" });
}

function withoutEmpty(value: unknown): unknown {
  if (Array.isArray(value)) {
    return value.length > 0 ? value : undefined;
  }
  if (typeof value !== "object" || value === null) {
    return value || undefined;
  }
  const entries = Object.entries(value).map(([key, inner]) => [key, withoutEmpty(inner)] as const);
  const kept = entries.filter(([, inner]) => inner !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}
