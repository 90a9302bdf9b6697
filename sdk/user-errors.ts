import * as pulumi from "@pulumi/pulumi";
import { UserError } from "../provider/base/errors";

/** Runs `work`, and has Pulumi show a `UserError` under the resource, with no stack trace. */
export function blaming<Result>(resource: pulumi.Resource, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof UserError
      ? withoutTrace(new pulumi.ResourceError(error.message, resource, true))
      : error;
  }
}

/** Once a program's body has returned, Pulumi prints the `stack` of any error, whatever its type. */
export function withoutTrace(error: Error): Error {
  return Object.assign(error, { stack: error.message });
}
