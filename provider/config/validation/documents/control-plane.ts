import { eachMustBe, mayBe, mustBe, oneOf, required } from "../checks";
import type { Field, Rule, RulesByKind } from "../field";
import { checkIssuingCa, PEM_CERTIFICATES, PRIVATE_KEY } from "../keys";
import { checkAuthorizer, checkPodResources, checkTalosRoles } from "../kubernetes";

const AUTHENTICATION_FLAG = /^(oidc-|anonymous-auth|authentication-config)/;
const AUTHORIZATION_FLAG = /^authorization-(config|mode|webhook-)/;

const anythingGoes: Rule = () => undefined;

/** The kinds that only a control plane may hold. */
export const CONTROL_PLANE_RULES: RulesByKind = {
  KubeAuditPolicyConfig: anythingGoes,
  KubeAuthenticationConfig: anythingGoes,
  KubeCoreDNSConfig: anythingGoes,
  KubeControllerManagerConfig: checkComponent,
  KubeSchedulerConfig: checkComponent,
  KubeTalosAPIAccessConfig: (access) => checkTalosRoles(access.at("allowedRoles")),

  KubeAPIServerConfig(apiServer) {
    checkComponent(apiServer);
    for (const flag of apiServer.at("extraArgs").entries) {
      if (AUTHENTICATION_FLAG.test(flag.key)) {
        flag.error("Talos sets up authentication by file. Put this in KubeAuthenticationConfig.");
      } else if (AUTHORIZATION_FLAG.test(flag.key)) {
        flag.error("Talos sets up authorization by file. Put this in a KubeAuthorizerConfig.");
      }
    }
  },

  KubeProxyConfig(proxy) {
    checkComponent(proxy);
    if (!isDisabled(proxy)) {
      checkProxySettings(proxy);
    }
  },

  KubeAdmissionControlConfig(plugin) {
    required(plugin.at("name"), "the admission plugin's name, such as PodSecurity");
  },

  KubeAuthorizerConfig(authorizer) {
    checkAuthorizer(authorizer);
    const webhook = authorizer.at("webhook");
    if (authorizer.at("type").text === "Webhook") {
      required(webhook, "the webhook's settings");
    } else if (webhook.filled) {
      webhook.warn('This applies only to the type "Webhook". Remove it, or change the type.');
    }
  },

  KubeAggregatorCAConfig(aggregator) {
    checkIssuingCa(aggregator.at("issuingCA"));
    eachMustBe(aggregator.at("acceptedCAs"), PEM_CERTIFICATES);
  },

  KubeServiceAccountConfig(account) {
    mustBe(account.at("issuer.privateKey"), PRIVATE_KEY);
    required(account.at("issuer.issuerURL"), "a URL, usually the cluster's endpoint");
  },

  KubeEtcdEncryptionConfig(encryption) {
    required(encryption.at("config"), "a Kubernetes EncryptionConfiguration with its resources");
  },

  KubeFlannelCNIConfig(flannel) {
    required(flannel.at("backendType"), 'a Flannel backend, such as "vxlan"');
    checkPodResources(flannel.at("resources"));
  },
};

function isDisabled(component: Field): boolean {
  return component.at("enabled").value === false;
}

function checkComponent(component: Field): void {
  if (!isDisabled(component)) {
    required(component.at("image"), "the component's image, tagged with the Kubernetes version");
    checkPodResources(component.at("resources"));
  }
}

function checkProxySettings(proxy: Field): void {
  const mode = proxy.at("mode");
  mayBe(mode, oneOf("nftables", "iptables", "ipvs"));
  if (mode.text === "iptables" || mode.text === "ipvs") {
    mode.warn('Talos advises against this mode. Use "nftables" if you can.');
  }
  if (proxy.at("extraArgs").filled) {
    proxy
      .at("extraArgs")
      .warn("kube-proxy ignores many flags beside its config file. Set these under config.");
  }
}
