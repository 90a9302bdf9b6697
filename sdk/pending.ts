import * as pulumi from "@pulumi/pulumi";

/** Whether an input has its value only later, so that it cannot decide which resources exist. */
export function isPending(value: unknown): boolean {
  return pulumi.Output.isInstance(value) || value instanceof Promise;
}
