import { cases, doc, documentCases, KEY, WORKER } from "./support";

describe("validation of network documents", () => {
  documentCases("HostnameConfig", [
    ["auto: off"],
    ["auto: off, hostname: a.example"],
    ["", ".hostname"],
    ["auto: talos-addr", ".auto"],
    [`hostname: ${"a".repeat(64)}.example`, ".hostname"],
    ["hostname: .example", ".hostname"],
    ["hostname: a b", "warn .hostname"],
  ]);
  documentCases("ResolverConfig", [
    [
      "nameservers: [{ address: 192.0.2.1, tlsServerName: a }, {}]",
      ".nameservers[0].tlsServerName",
      ".nameservers[1].address",
    ],
    [
      "nameservers: [{ address: 192.0.2.1, protocol: DoT }]",
      ".nameservers[0].tlsServerName",
      ".hostDNS.enabled",
      "warn .nameservers",
    ],
    ["hostDNS: { resolveMemberNames: true }", ".hostDNS.resolveMemberNames"],
  ]);
  documentCases("TimeSyncConfig", [
    ["ntp: {}, ptp: {}, bootTimeout: -1s", "", ".bootTimeout"],
    ["ntp: { useNTS: true, servers: [a.example, 192.0.2.1] }", ".ntp.servers[1]"],
  ]);
  documentCases("KubeSpanConfig", [
    ["mtu: 1280"],
    ["mtu: 0, filters: { endpoints: [x] }", ".mtu", ".filters.endpoints[0]"],
  ]);
  documentCases("StaticHostConfig/a", [["", ".name", ".hostnames"]]);
  documentCases("HCloudVIPConfig/192.0.2.1", [["", ".link", ".apiToken"]]);
  documentCases("Layer2VIPConfig/192.0.2.1", [["link: a"]]);
  documentCases("Layer2VIPConfig/192.0.2.1", [["link: a", "warn "]], { base: WORKER });
  documentCases("NetworkRuleConfig/a", [
    ["portSelector: { ports: [1-9, 10], protocol: tcp }, ingress: [{ subnet: 0.0.0.0/0 }]"],
    ["portSelector: { protocol: tcp }", ".portSelector.ports"],
    [
      "portSelector: { ports: [5, 1-9, 30-20], protocol: tcp }",
      ".portSelector.ports[0]",
      ".portSelector.ports[2]",
    ],
    [
      "portSelector: { ports: [1], protocol: tcp }, ingress: [{ except: 192.0.2.0/24 }]",
      ".ingress[0].subnet",
    ],
  ]);
  documentCases("TCPProbeConfig/a", [
    ["failureThreshold: -1, timeout: -1s", ".endpoint", ".failureThreshold", ".timeout"],
  ]);
  documentCases("HTTPProbeConfig/a", [['url: "https://a/b"'], ['url: "https:a"', ".url"]]);

  documentCases("LinkConfig/eth0", [
    ["addresses: [{ address: 192.0.2.1/24 }], routes: [{ gateway: 192.0.2.2 }]"],
    [
      'addresses: [{ address: "::/64" }, { routePriority: 1 }]',
      ".addresses[0].address",
      ".addresses[1].address",
    ],
    [
      "routes: [{ destination: 0.0.0.0/0, gateway: 0.0.0.0 }]",
      ".routes[0].destination",
      ".routes[0].gateway",
    ],
  ]);
  documentCases("BondConfig/b", [
    ["links: [a], bondMode: balance-rr"],
    ["", ".links", ".bondMode"],
    ["links: [a], bondMode: 802.3ad, miimon: 100, updelay: 0", "warn .downdelay"],
  ]);
  documentCases("VLANConfig/v", [
    ["vlanID: 4094, parent: a"],
    ["vlanID: 4095", ".vlanID", ".parent"],
  ]);
  documentCases("VRFConfig/v", [['table: "10"'], ["table: main", ".table"], ["", ".table"]]);
  documentCases("VethConfig/v", [
    ["peer: { name: w }"],
    ["peer: { name: a/b }", ".peer.name"],
    ["peer: { name: abcdefghijklmnop }", ".peer.name"],
  ]);
  documentCases("WireguardConfig/w", [
    [`privateKey: ${KEY}, peers: [{ publicKey: ${KEY} }]`],
    [
      "listenPort: 65536, peers: [{ presharedKey: a }]",
      ".privateKey",
      ".listenPort",
      ".peers[0].publicKey",
      ".peers[0].presharedKey",
    ],
  ]);
  documentCases("DHCPv4Config/a", [["clientIdentifier: duid", ".duidRaw"]]);
  documentCases("DHCPv6Config/a", [['duidRaw: "00:01:02:03:04:05"', ".duidRaw"]]);
  documentCases("LinkAliasConfig/net%d", [
    ["selector: { match: link.link_state }"],
    ["", ".selector.match"],
  ]);
  documentCases("LinkAliasConfig/%d", [["selector: { match: link.link_state }", ".name"]]);

  documentCases("BlackholeRouteConfig/192.0.2.0/24", [[""]]);
  documentCases("BlackholeRouteConfig/192.0.2.1", [["", ".name"]]);
  documentCases("RoutingRuleConfig/1000", [
    ["action: blackhole"],
    ["fwMask: 1", ".table", ".fwMark"],
  ]);
  documentCases("RoutingRuleConfig/32500", [["table: main", ".name"]]);
  documentCases("BGPInstanceConfig/a", [
    ['routerID: "::1"', ".localASN", ".routerID", "warn .neighbors"],
    [
      "localASN: 1, neighbors: [{ link: a }, { link: a }, {}]",
      ".neighbors[1].link",
      ".neighbors[2]",
    ],
    ["localASN: 1, vrf: v, neighbors: [{ address: 192.0.2.1, bfd: {} }]", ".neighbors[0].bfd"],
    [
      "localASN: 1, neighbors: [{ link: a }], importRoutes: [{ bgpInstance: a, prefixes: [10.0.0.0/8] }, { bgpInstance: b, prefixes: [10.1.0.0/16, 192.0.2.1/24] }]",
      ".importRoutes[0].bgpInstance",
      ".importRoutes[1].prefixes[0]",
      ".importRoutes[1].prefixes[1]",
    ],
  ]);

  cases("", [
    [doc("KubeSpanConfig", "enabled: true"), "KubeSpanConfig.enabled"],
    [
      doc("DiscoveryServiceConfig", 'name: a, endpoint: "grpc://a"'),
      "cluster.id",
      "cluster.secret",
    ],
    [
      doc("KubeSpanConfig", "enabled: true") +
        doc("DiscoveryServiceConfig", 'name: a, endpoint: "tcp://a"') +
        doc("DiscoveryIdentityConfig", "clusterID: a, clusterSecret: YQ=="),
      "DiscoveryServiceConfig/a.endpoint",
      "DiscoveryIdentityConfig.clusterSecret",
    ],
  ]);
});
