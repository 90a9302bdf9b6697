# What the published schemas and the recorded shapes do not say, or say wrongly. Each entry was
# read from pkg/machinery/config/types of the Talos release in question.
# provider/config/fields/notation.ts explains the notation; docs/new-talos-release.md the routine.

# Kinds that the schemas misname.
kindNames:
  KubeSpanEndpoints: KubeSpanEndpointsConfig
  UnattendedInstall: UnattendedInstallConfig

# Our type for each Go type that has a syntax of its own. Enums keep their Go names.
goTypes:
  Addr: address
  AddrPort: addressPort
  ArgValue: argument
  Base64Bytes: base64
  ByteSize: byteSize
  DiskSize: diskSize
  Endpoint: url
  Expression: string
  HardwareAddr: mac
  InstallDiskSizeMatcher: sizeMatcher
  PortRange: portRange
  Prefix: prefix
  Size: size
  URL: url
  bytes: base64
  int64: int
  uint: uint64

# The zero value comes first; "" stands for a zero that has no word.
enums:
  ADLACPActive: ["off", "on"]
  ADSelect: [stable, bandwidth, count]
  ARPAllTargets: [any, all]
  ARPValidate: [none, active, backup, all, filter, filter-active, filter-backup]
  AutoHostnameKind: ["off", talos-addr, stable]
  BondMode: [balance-rr, active-backup, balance-xor, broadcast, 802.3ad, balance-tlb, balance-alb]
  BondXmitHashPolicy: [layer2, layer3+4, layer2+3, encap2+3, encap3+4]
  ClientIdentifier: [none, mac, duid]
  DNSProtocol: [Do53, DoT, DoH]
  DefaultAction: [accept, block]
  EncryptionProviderType: [none, luks2]
  FailOverMAC: [none, active, follow]
  FilesystemType: [none, xfs, vfat, ext4, iso9660, swapi, virtiofs, btrfs]
  LACPRate: [slow, fast]
  LVMLogicalVolumeType: [linear, raid1, raid0, raid10]
  MDLevel: [raid1]
  MDMetadata: ["1.0", "1.2"]
  PrimaryReselect: [always, better, failure]
  Protocol: ["", icmp, tcp, udp, icmpv6]
  RoutingRuleAction: [unspec, unicast, blackhole, unreachable, prohibit]
  RoutingTable: [unspec, default, main, local]
  VLANProtocol: ["", 802.1q, 802.1ad]
  VolumeType: [partition, disk, tmpfs, directory, symlink, overlay, external]
  WOLMode: ["", phy, unicast, multicast, broadcast, magic, magicsecure, filter]

# First versions that the schemas cannot tell: they start at 1.8, and leave some fields out.
since:
  7:
    - ExtensionServiceConfig
    - WatchdogTimerConfig
    - v1alpha1.cluster.acceptedCAs
    - v1alpha1.machine.acceptedCAs
    - v1alpha1.machine.features.hostDNS
    - v1alpha1.machine.logging.destinations.extraTags
    - v1alpha1.machine.network.interfaces.bond.deviceSelectors.physical
    - v1alpha1.machine.network.interfaces.deviceSelector.physical
    - v1alpha1.machine.systemDiskEncryption.ephemeral.keys.tpm.checkSecurebootStatusOnEnroll
    - v1alpha1.machine.systemDiskEncryption.state.keys.tpm.checkSecurebootStatusOnEnroll
  8:
    - KubeSpanEndpointsConfig
    - TrustedRootsConfig
    - VolumeConfig
    - v1alpha1.machine.network.interfaces.bridge.vlan
    - v1alpha1.machine.nodeAnnotations
  12:
    - RegistryTLSConfig.clientIdentity.cert
  13:
    - ImageVerificationConfig

# Each line takes the place of a field's type, `always` and `merge`. `$` is the field's own path.
fields:
  # Merge rules that live in Go methods.
  ExtensionServiceConfig.configFiles: list $, merge key mountPath
  ImageVerificationConfig.rules: list $, merge swap image
  v1alpha1.cluster.apiServer.admissionControl: list optional $, merge key name
  v1alpha1.machine.network.interfaces: list optional $, merge key interface
  v1alpha1.machine.network.interfaces.vlans: list optional $, merge key vlanId

  # Types and tags that the shapes do not show.
  v1alpha1.cluster.controlPlane: optional $ # 1.13 writes `null`, and 1.14 leaves it out
  v1alpha1.cluster.inlineManifests.contents: manifest, always
  v1alpha1.machine.files.permissions: fileMode, always

  # New in 1.14.
  BGPInstanceConfig.advertise: list string, merge replace
  BGPInstanceConfig.importRoutes: list $, merge replace
  BGPInstanceConfig.localASN: uint32, always
  BGPInstanceConfig.maxPaths: uint8
  BGPInstanceConfig.neighbors: list $, merge replace
  BGPInstanceConfig.neighbors.address: address
  BGPInstanceConfig.neighbors.bfd: optional $
  BGPInstanceConfig.neighbors.bfd.detectMultiplier: uint8
  BGPInstanceConfig.neighbors.localASN: uint32
  BGPInstanceConfig.neighbors.passive: bool
  BGPInstanceConfig.neighbors.peerASN: uint32
  BGPInstanceConfig.routeSource: address
  BGPInstanceConfig.routerID: address
  CRIBaseRuntimeSpecConfig.overrides: free, merge replace
  CRICustomizationConfig.content: string, always
  ContainerConfig.dependsOn: optional $
  ContainerConfig.dependsOn.networks: list string
  ContainerConfig.image: string, always
  ContainerConfig.mounts.hostPath: optional $
  ContainerConfig.mounts.hostPath.destination: string, always
  ContainerConfig.mounts.hostPath.source: string, always
  ContainerConfig.mounts.tmpfs: optional $
  ContainerConfig.mounts.tmpfs.destination: string, always
  ContainerConfig.mounts.userVolume: optional $
  ContainerConfig.mounts.userVolume.destination: string, always
  ContainerConfig.mounts.userVolume.name: string, always
  ContainerConfig.mounts.userVolume.options: list string
  ContainerConfig.network: optional $
  ContainerConfig.resources: optional $
  ContainerConfig.resources.limits: optional $
  ContainerConfig.runAs: optional $
  ContainerConfig.runAs.gid: optional int32
  ContainerConfig.runAs.uid: optional int32
  ContainerConfig.security: optional $
  ContainerConfig.security.capabilities: optional $
  EtcFileConfig.contents: string, always
  EtcFileConfig.mode: fileMode, always
  ExistingVolumeConfig.scrub: optional $
  ExistingVolumeConfig.trim: optional $
  ImageCacheConfig.local: $, always
  KubeAPIServerCAConfig.issuingCA: optional $
  KubeAPIServerConfig.apiPort: optional int
  KubeAPIServerConfig.resources: v1alpha1.cluster.apiServer.resources
  KubeAdmissionControlConfig.configuration: free, always
  KubeAggregatorCAConfig.issuingCA: optional $
  KubeAuditPolicyConfig.configuration: free, always, merge replace
  KubeAuthenticationConfig.configuration: free, always, merge replace
  KubeAuthorizerConfig.type: string, always
  KubeControllerManagerConfig.resources: v1alpha1.cluster.apiServer.resources
  KubeCredentialProviderConfig.configuration: free, always, merge replace
  KubeEtcdEncryptionConfig.config: free, always
  KubeFlannelCNIConfig.backendMTU: uint32
  KubeFlannelCNIConfig.backendPort: uint16
  KubeFlannelCNIConfig.backendType: string, always
  KubeFlannelCNIConfig.resources: v1alpha1.cluster.apiServer.resources
  KubeNetworkConfig.dnsDomain: string, always
  KubeNetworkConfig.podSubnets: list prefix, always, merge replace
  KubeNetworkConfig.serviceSubnets: list prefix, always, merge replace
  KubeNodeConfig.nodeIP: $, always
  KubeProxyConfig.config: free, always
  KubeProxyConfig.image: string
  KubeProxyConfig.resources: v1alpha1.cluster.apiServer.resources
  KubeSchedulerConfig.config: free, always
  KubeSchedulerConfig.resources: v1alpha1.cluster.apiServer.resources
  KubeStaticPodConfig.pod: free, always, merge replace
  KubeletConfig.config: free, always
  LVMLogicalVolumeConfig.mirrors: optional uint32
  LVMLogicalVolumeConfig.provisioning: $, always
  LVMLogicalVolumeConfig.provisioning.maxSize: size
  LVMLogicalVolumeConfig.provisioning.minSize: byteSize
  LVMLogicalVolumeConfig.provisioning.volumeGroup: string, always
  LVMLogicalVolumeConfig.stripes: optional uint32
  LVMLogicalVolumeConfig.type: LVMLogicalVolumeType, always
  LVMVolumeGroupConfig.provisioning: $, always
  RAIDArrayConfig.level: MDLevel, always
  RAIDArrayConfig.metadata: MDMetadata
  RAIDArrayConfig.provisioning: $, always
  RAIDArrayConfig.provisioning.volumeSelector: $, always
  ResolverConfig.nameservers.protocol: DNSProtocol
  SysctlConfig.params: map string, always
  SysfsConfig.params: map string, always
  UnattendedInstallConfig.installer: $, always
  UnattendedInstallConfig.provisioning: $, always
  UserVolumeConfig.filesystem.xfs: optional $
  UserVolumeConfig.filesystem.xfs.minAllocationGroupSize: byteSize
  UserVolumeConfig.scrub: optional $
  UserVolumeConfig.trim: optional $
  VethConfig.addresses: list LinkConfig.addresses
  VethConfig.mtu: uint32
  VethConfig.peer.addresses: list LinkConfig.addresses
  VethConfig.peer.mtu: uint32
  VethConfig.peer.routes: list LinkConfig.routes
  VethConfig.routes: list LinkConfig.routes
  VolumeConfig.filesystem.xfs: optional $
  VolumeConfig.filesystem.xfs.minAllocationGroupSize: byteSize
  VolumeConfig.scrub: optional $
  VolumeConfig.trim: optional $
