name: keys
description: Keys, backups and access for a Talos cluster that already runs
runtime: nodejs
