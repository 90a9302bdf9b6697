name: released
runtime: yaml

resources:
  keys:
    type: talospan:Secrets
    options: { protect: true }

  main:
    type: talospan:Cluster
    properties:
      secrets: ${keys.yaml}
      clusterEndpoint: https://127.0.0.1:21443
      talosVersion: v1.13.9
      kubernetesVersion: 1.35.1
      kubespan: true
      installDisk: /dev/sda
      rollout: { timeouts: { settle: 100ms } }
      inventory:
        - { address: 127.10.0.11, endpoint: "127.0.0.1:21011", hostname: cp, accepted: true }
      classes:
        metal: [{ key: platform.name, operator: In, values: [metal] }]
      controlPlanes: { class: metal, count: 1 }

  again:
    type: talospan:Bootstrap
    properties:
      secrets: ${keys.yaml}
      endpoints: ${main.endpoints}

  schematic:
    type: talospan:Schematic
    properties:
      talosVersion: v1.13.9
      extensions: [siderolabs/iscsi-tools]

  storage-config:
    type: talospan:MachineConfig
    properties:
      secrets: ${keys.yaml}
      clusterName: main
      clusterEndpoint: https://127.0.0.1:21443
      talosVersion: v1.13.9
      kubernetesVersion: 1.35.1
      kubespan: true
      machineType: worker
      installDisk: /dev/sda
      schematic: ${schematic.schematicId}
      patches:
        - machine: { sysctls: { vm.max_map_count: "262144" } }

  storage:
    type: talospan:ConfigApply
    properties:
      secrets: ${keys.yaml}
      config: ${storage-config.spec}
      endpoints: ${again.endpoints}
      timeouts: { settle: 100ms }
      nodes:
        - address: 127.10.0.12
          endpoint: 127.0.0.1:21012
          hostname: storage
          patches:
            - "machine: {nodeLabels: {rack: a}}"
            - machine: { env: { PASSWORD: { fn::secret: throwaway } } }

  healthy:
    type: talospan:Health
    properties:
      secrets: ${keys.yaml}
      endpoints: ${storage.endpoints}

  burst-config:
    type: talospan:MachineConfig
    properties:
      secrets: ${keys.yaml}
      clusterName: main
      clusterEndpoint: https://127.0.0.1:21443
      talosVersion: v1.13.9
      kubernetesVersion: 1.35.1
      kubespan: true
      machineType: worker
      platform: hcloud

  burst:
    type: talospan:hetzner:WorkerPool
    properties:
      secrets: ${keys.yaml}
      config: ${burst-config.spec}
      endpoints: ${storage.endpoints}
      count: 1
      serverType: cx33
      location: fsn1
      timeouts: { settle: 100ms }

  brief:
    type: talospan:Kubeconfig
    properties:
      secrets: ${keys.yaml}
      endpoints: ${again.endpoints}
      user: brief
      lifetime: 30m

  reader:
    type: talospan:Talosconfig
    properties:
      secrets: ${keys.yaml}
      endpoints: ${again.endpoints}
      roles: [os:reader]

  daily:
    type: talospan:EtcdBackup
    properties:
      secrets: ${keys.yaml}
      endpoints: ${again.endpoints}
      directory: backups
      recipients: [age1mckcxtnhz26c67rr5qtuchyl8pyrgcl053d4ml3y07dqjy9ywgfqd67cy3]

  storage-network:
    type: talospan:MetaNetwork
    properties:
      secrets: ${keys.yaml}
      address: 127.10.0.12
      endpoints: ${storage.endpoints}
      network:
        links: [{ name: eth0, dhcp: true }]
        timeServers: [time.example.com]
