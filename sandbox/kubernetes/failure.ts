import type { Status } from "../../provider/clients/kubernetes/objects";

/** A refusal, which the API sends as a `Status` object. */
export class ApiFailure extends Error {
  constructor(
    readonly code: number,
    readonly reason: string,
    message: string,
    readonly details?: Status["details"],
  ) {
    super(message);
  }
}

export function notFound(plural: string, name: string): ApiFailure {
  return new ApiFailure(404, "NotFound", `${plural} "${name}" not found`);
}

export function noSuchPath(): ApiFailure {
  return new ApiFailure(404, "NotFound", "no such path");
}

export function badRequest(message: string): ApiFailure {
  return new ApiFailure(400, "BadRequest", message);
}
