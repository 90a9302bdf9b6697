name: homelab
description: Three control planes that also run pods, behind a virtual IP, with Cilium
runtime: nodejs
