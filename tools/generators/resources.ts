import { buildModel } from "./declarations/model";
import { pulumiSchema } from "./declarations/pulumi-schema";
import { referencePages } from "./declarations/reference";
import { sdkFiles } from "./declarations/sdk";

export async function generate(): Promise<Record<string, string>> {
  const model = buildModel();
  return {
    "schema.json": pulumiSchema(model),
    ...(await sdkFiles(model)),
    ...referencePages(model),
  };
}
