name: hybrid
description: Three on-prem control planes and a pool of Hetzner workers, joined by KubeSpan
runtime: nodejs
main: examples/hybrid/
