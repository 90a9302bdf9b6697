# Put in your own addresses, and your cluster's secrets.yaml beside this file.
clusterName: lab
clusterEndpoint: https://127.10.0.11:6443
talosVersion: 1.13.9
kubernetesVersion: 1.35.1
data:
  site: basement
nodes:
  - host: cp-1
    ip: 127.10.0.11
    role: control-plane
  - host: worker-1
    ip: 127.10.0.12
    role: worker
    data:
      rack: 4
