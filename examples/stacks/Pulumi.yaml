name: stacks
description: One program for several clusters, whose settings layer defaults, cloud, environment and region
runtime: nodejs
