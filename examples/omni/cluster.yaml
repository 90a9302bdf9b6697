kind: Cluster
name: lab
talos:
  version: v1.13.9
kubernetes:
  version: v1.35.1
patches:
  - file: patches/sysctls.yaml
---
kind: ControlPlane
machines:
  - 5f0c1a52-0000-4000-8000-000000000001
---
kind: Workers
name: storage
machines:
  - 5f0c1a52-0000-4000-8000-000000000002
updateStrategy:
  rolling:
    maxParallelism: 2
---
kind: Machine
name: 5f0c1a52-0000-4000-8000-000000000002
install:
  disk: /dev/sda
patches:
  - name: place
    inline:
      machine:
        nodeLabels:
          example.com/place: attic
