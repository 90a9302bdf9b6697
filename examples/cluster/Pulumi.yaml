name: cluster
description: Three control planes of your own and a pool of Hetzner workers
runtime: nodejs
