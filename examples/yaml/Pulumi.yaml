name: hybrid-yaml
description: Control planes on your own machines and workers on Hetzner, in Pulumi YAML.
runtime: yaml

# The machines are a list in the stack's config: pulumi config set --path nodes[0].address ...
config:
  clusterEndpoint:
    type: string
  workers:
    type: integer
    default: 5
  settle:
    type: string
    default: 15s

resources:
  main:
    type: talospan:Secrets
    options:
      protect: true

  control-plane:
    type: talospan:MachineConfig
    properties:
      secrets: ${main.yaml}
      clusterName: main
      clusterEndpoint: ${clusterEndpoint}
      talosVersion: v1.13.9
      kubernetesVersion: 1.35.1
      kubespan: true
      machineType: controlplane
      installDisk: /dev/sda
      patches:
        - machine:
            sysctls:
              vm.max_map_count: "262144"

  on-prem:
    type: talospan:ConfigApply
    properties:
      secrets: ${main.yaml}
      config: ${control-plane.spec}
      nodes: ${nodes}
      timeouts:
        settle: ${settle}

  etcd:
    type: talospan:Bootstrap
    properties:
      secrets: ${main.yaml}
      endpoints: ${on-prem.endpoints}

  worker:
    type: talospan:MachineConfig
    properties:
      secrets: ${main.yaml}
      clusterName: main
      clusterEndpoint: ${clusterEndpoint}
      talosVersion: v1.13.9
      kubernetesVersion: 1.35.1
      kubespan: true
      machineType: worker
      platform: hcloud

  burst:
    type: talospan:hetzner:WorkerPool
    properties:
      secrets: ${main.yaml}
      config: ${worker.spec}
      endpoints: ${etcd.endpoints}
      count: ${workers}
      serverType: cx33
      location: fsn1
      timeouts:
        settle: ${settle}

  admin:
    type: talospan:Kubeconfig
    properties:
      secrets: ${main.yaml}
      endpoints: ${etcd.endpoints}

outputs:
  kubeconfig: ${admin.yaml}
  workers: ${burst.members}
