name: hybrid
description: Three on-prem control planes and a pool of Hetzner workers, joined by KubeSpan
runtime: nodejs
# Given only the folder, Pulumi would run the entry of package.json instead.
main: examples/hybrid/index.ts
