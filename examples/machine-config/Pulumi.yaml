name: machine-config
description: Generates and validates a config, with no machine
runtime: nodejs
