/** What one Kubernetes minor removed, as names separated by white space. */
export interface Removals {
  readonly featureGates?: string;
  readonly admissionPlugins?: string;
  /** Flags, like the next three. */
  readonly apiServer?: string;
  readonly controllerManager?: string;
  readonly scheduler?: string;
  readonly kubelet?: string;
}

/**
 * By minor. The names are those that `talosctl upgrade-k8s` checks (siderolabs/go-kubernetes
 * v0.2.41), less UserNamespacesHostNetworkSupport, which Kubernetes 1.36 still has.
 */
export const REMOVALS: Readonly<Record<number, Removals>> = {
  25: {
    featureGates: `
      CSIVolumeFSGroupPolicy ConfigurableFSGroupPolicy PodDisruptionBudget SelectorIndex`,
    admissionPlugins: "PodSecurityPolicy",
    apiServer: "service-account-api-audiences",
    controllerManager: "deleting-pods-burst deleting-pods-qps register-retry-count",
  },
  26: {
    featureGates: "DynamicKubeletConfig",
    apiServer: "master-service-namespace",
  },
  27: {
    featureGates: `
      CSIInlineVolume CSIMigration ControllerManagerLeaderMigration DaemonSetUpdateSurge
      EphemeralContainers ExpandCSIVolumes ExpandInUsePersistentVolumes ExpandPersistentVolumes
      IdentifyPodOS LocalStorageCapacityIsolation NetworkPolicyEndPort StatefulSetMinReadySeconds`,
    controllerManager: "enable-taint-manager pod-eviction-timeout",
    kubelet: "container-runtime master-service-namespace",
  },
  28: {
    featureGates: `
      AdvancedAuditing CSIMigrationGCE CSIStorageCapacity DelegateFSGroupToCSIDriver DevicePlugins
      DisableAcceleratorUsageMetrics EndpointSliceTerminatingCondition KubeletCredentialProviders
      MixedProtocolLBService ServiceIPStaticSubrange ServiceInternalTrafficPolicy
      WindowsHostProcessContainers`,
  },
  30: {
    featureGates: `
      ExpandedDNSConfig ExperimentalHostUserNamespaceDefaulting IPTablesOwnershipCleanup
      KubeletPodResources KubeletPodResourcesGetAllocatable MinimizeIPTablesRestore
      ProxyTerminatingEndpoints RemoveSelfLink`,
    admissionPlugins: "SecurityContextDeny",
  },
  31: {
    featureGates: `
      APIPriorityAndFairness CSINodeExpandSecret ConsistentHTTPGetHandlers
      DefaultHostNetworkHostPortsInPodTemplates ServiceNodePortStaticSubrange
      SkipReadOnlyValidationGCE`,
    controllerManager: `
      horizontal-pod-autoscaler-downscale-delay horizontal-pod-autoscaler-upscale-delay
      volume-host-allow-local-loopback volume-host-cidr-denylist`,
    kubelet: "iptables-drop-bit iptables-masquerade-bit keep-terminated-pod-volumes",
  },
  32: {
    featureGates: `
      AllowServiceLBStatusOnNonLB CloudDualStackNodeIPs DRAControlPlaneController
      HPAContainerMetrics KMSv2 KMSv2KDF LegacyServiceAccountTokenCleanUp
      MinDomainsInPodTopologySpread NewVolumeManagerReconstruction NodeOutOfServiceVolumeDetach
      ServerSideApply ServerSideFieldValidation StableLoadBalancerNodeSet
      ValidatingAdmissionPolicy ZeroLimitedNominalConcurrencyShares`,
  },
  33: {
    featureGates: `
      AppArmor AppArmorFields CPUManager DisableCloudProviders
      DisableKubeletCloudCredentialProviders JobPodFailurePolicy KubeProxyDrainingTerminatingNodes
      PDBUnhealthyPodEvictionPolicy PersistentVolumeLastPhaseTransitionTime VolumeCapacityPriority`,
    apiServer: "cloud-config",
  },
  34: {
    featureGates: "DevicePluginCDIDevices LegacySidecarContainers PodDisruptionConditions",
    kubelet: "cloud-config",
  },
  35: {
    featureGates: "SizeMemoryBackedVolumes",
    kubelet: "pod-infra-container-image",
  },
  36: {
    featureGates: `
      CSIMigrationPortworx HonorPVReclaimPolicy InTreePluginPortworxUnregister
      WatchFromStorageWithoutResourceVersion`,
  },
  37: {
    featureGates: `
      AnyVolumeDataSource DeclarativeValidationTakeover GangScheduling
      PreventStaticPodAPIReferences WorkloadAwarePreemption`,
    kubelet: `
      application-metrics-count-limit boot-id-file container-hints containerd containerd-namespace
      enable-load-reader event-storage-age-limit event-storage-event-limit
      global-housekeeping-interval log-cadvisor-usage machine-id-file
      storage-driver-buffer-duration storage-driver-db storage-driver-host storage-driver-password
      storage-driver-secure storage-driver-table storage-driver-user`,
  },
};
