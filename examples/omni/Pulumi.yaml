name: omni
description: A cluster that an Omni cluster template describes
runtime: nodejs
