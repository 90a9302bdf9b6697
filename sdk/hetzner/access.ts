import type * as hcloud from "@pulumi/hcloud";
import * as pulumi from "@pulumi/pulumi";

export interface Access {
  readonly token?: pulumi.Input<string | undefined>;
  readonly apiEndpoint?: pulumi.Input<string | undefined>;
}

/**
 * The token and endpoint that the `hcloud` provider of `owner`'s children would use, unless they
 * are given. What is left undefined comes from the environment, for it as for us.
 */
export function accessFor(given: Access, owner: pulumi.Resource | undefined): Access {
  const explicit = owner?.getProvider("hcloud:index/server:Server") as hcloud.Provider | undefined;
  const config = new pulumi.Config("hcloud");
  return {
    token: given.token ?? (explicit ? explicit.token : config.getSecret("token")),
    apiEndpoint: given.apiEndpoint ?? (explicit ? explicit.endpoint : config.get("endpoint")),
  };
}
