/** The version of this package. */
export const VERSION: string = (require("pulumi-talospan/package.json") as { version: string })
  .version;
