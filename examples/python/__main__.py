import pulumi
import pulumi_talospan as talos
from pulumi_talospan import hetzner

settings = pulumi.Config()

secrets = talos.Secrets("main", opts=pulumi.ResourceOptions(protect=True))
cluster = dict(
    secrets=secrets.yaml,
    cluster_name="main",
    cluster_endpoint=settings.require("clusterEndpoint"),
    talos_version="v1.13.9",
    kubernetes_version="1.35.1",
    kubespan=True,
)

control_plane = talos.MachineConfig(
    "control-plane",
    **cluster,
    machine_type="controlplane",
    install_disk="/dev/sda",
    patches=[{"machine": {"sysctls": {"vm.max_map_count": "262144"}}}],
)
on_prem = talos.ConfigApply(
    "on-prem",
    secrets=secrets.yaml,
    config=control_plane.spec,
    nodes=settings.require_object("nodes"),
)
etcd = talos.Bootstrap("etcd", secrets=secrets.yaml, endpoints=on_prem.endpoints)

worker = talos.MachineConfig("worker", **cluster, machine_type="worker", platform="hcloud")
hetzner.WorkerPool(
    "burst",
    secrets=secrets.yaml,
    config=worker.spec,
    endpoints=etcd.endpoints,
    count=settings.get_int("workers", 5),
    server_type="cx33",
    location="fsn1",
)

admin = talos.Kubeconfig("admin", secrets=secrets.yaml, endpoints=etcd.endpoints)
pulumi.export("kubeconfig", admin.yaml)
