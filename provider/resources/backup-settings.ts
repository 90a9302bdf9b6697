import { z } from "zod";

const recipient = z
  .string()
  .trim()
  .regex(/^age1[a-z0-9]{58,}$/, "give a public key as `age-keygen` prints it, starting with age1");

export const backupSettings = z
  .strictObject({
    directory: z
      .string()
      .min(1)
      .describe("The folder for backups, on the machine that runs Pulumi. Made if it is missing."),
    recipients: z
      .array(recipient)
      .min(1)
      .describe("The age public keys to encrypt to. Any one of their private keys opens a backup."),
    keep: z
      .int()
      .min(1)
      .default(14)
      .describe("How many backups to keep. Older ones go after a new one is whole. Default: 14."),
  })
  .meta({
    typeName: "BackupSettings",
    description: "Where etcd backups go, and who can open them.",
  });
