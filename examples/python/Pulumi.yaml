name: hybrid-python
description: Control planes on your own machines and workers on Hetzner, in Python.
runtime: python
