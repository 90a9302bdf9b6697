name: bare-metal
description: Facts, META and network boot for one machine, from single resources
runtime: nodejs
