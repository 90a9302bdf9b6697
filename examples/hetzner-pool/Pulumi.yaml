name: hetzner-pool
description: An on-prem control plane with a pool of Hetzner workers on a customised Talos
runtime: nodejs
