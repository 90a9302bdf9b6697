import { createHash } from "node:crypto";
import { z } from "zod";
import { byIdOrName, LOCATIONS, SERVER_TYPES } from "../catalog";
import { invalidInput, notFound, notUnique, overLimit, parseBody, Refusal } from "../errors";
import { labels } from "../labels";
import type { Image, PlacementGroup, SshKey } from "../model";
import { find } from "../project";
import * as views from "../views";
import { assertNameFree, type Call, page, rename, type Routes } from "./route";

const GROUPS_A_PROJECT = 50;

const named = { name: z.string().min(1), labels: labels.default({}) };

/** The catalogue, and the resources that are little more than records. */
export const inventoryRoutes: Routes = {
  "GET /locations": (call) => page(call, "locations", LOCATIONS, views.locationView),
  "GET /server_types": (call) => page(call, "server_types", SERVER_TYPES, views.serverTypeView),
  "GET /server_types/{id}": ({ project, id }) => {
    const type = byIdOrName(SERVER_TYPES, id);
    if (!type) {
      throw notFound("server type");
    }
    return { server_type: views.serverTypeView(type, project) };
  },
  "GET /pricing": () => ({ pricing: views.pricingView() }),
  "GET /datacenters": () => {
    throw new Refusal(410, "deprecated_api_endpoint", "datacenters were removed");
  },

  "GET /actions": ({ project, query }) => {
    if (!query.has("id")) {
      throw invalidInput("id", "id is required");
    }
    const actions = query.getAll("id").flatMap((id) => project.actions.get(Number(id)) ?? []);
    return { actions: actions.map(views.actionView) };
  },
  "GET /actions/{id}": ({ project, id }) => ({
    action: views.actionView(find(project.actions, id, "action")),
  }),

  "GET /images": (call) => page(call, "images", call.project.images.values(), views.imageView),
  "GET /images/{id}": (call) => ({ image: views.imageView(imageOf(call)) }),
  "DELETE /images/{id}": (call) => {
    if (imageOf(call).type === "system") {
      throw new Refusal(403, "forbidden", "only snapshots can be deleted");
    }
    call.project.images.delete(call.id);
  },

  "GET /ssh_keys": (call) =>
    page(call, "ssh_keys", call.project.sshKeys.values(), views.sshKeyView),
  "GET /ssh_keys/{id}": (call) => ({ ssh_key: views.sshKeyView(keyOf(call)) }),
  "POST /ssh_keys": createSshKey,
  "PUT /ssh_keys/{id}": (call) => ({
    ssh_key: views.sshKeyView(rename(call.project.sshKeys, keyOf(call), call, "SSH key")),
  }),
  "DELETE /ssh_keys/{id}": (call) => void call.project.sshKeys.delete(keyOf(call).id),

  "GET /placement_groups": (call) =>
    page(call, "placement_groups", call.project.placementGroups.values(), views.placementGroupView),
  "GET /placement_groups/{id}": (call) => groupAnswer(call, groupOf(call)),
  "POST /placement_groups": createGroup,
  "PUT /placement_groups/{id}": (call) =>
    groupAnswer(call, rename(call.project.placementGroups, groupOf(call), call, "placement group")),
  "DELETE /placement_groups/{id}": (call) => {
    if (call.project.serversIn(groupOf(call).id).length > 0) {
      throw new Refusal(422, "service_error", "placement group still has servers");
    }
    call.project.placementGroups.delete(call.id);
  },
};

function imageOf({ project, id }: Call): Image {
  return find(project.images, id, "image");
}

function keyOf({ project, id }: Call): SshKey {
  return find(project.sshKeys, id, "SSH key");
}

function groupOf({ project, id }: Call): PlacementGroup {
  return find(project.placementGroups, id, "placement group");
}

function groupAnswer({ project }: Call, group: PlacementGroup): object {
  return { placement_group: views.placementGroupView(group, project) };
}

function createSshKey({ project, body }: Call): object {
  const fields = z.object({ ...named, public_key: z.string().regex(/^(ssh|ecdsa)-\S+ \S+/) });
  const { public_key: publicKey, ...wanted } = parseBody(fields, body);
  const digest = createHash("md5").update(publicKey.split(" ")[1] ?? "", "base64");
  const fingerprint = digest.digest("hex").replace(/..(?!$)/g, "$&:");
  assertNameFree(project.sshKeys, wanted.name, "SSH key");
  if ([...project.sshKeys.values()].some((key) => key.fingerprint === fingerprint)) {
    throw notUnique("public_key", "SSH key with the same fingerprint already exists");
  }
  const key = project.add(project.sshKeys, { ...wanted, publicKey, fingerprint });
  return { ssh_key: views.sshKeyView(key) };
}

function createGroup(call: Call): object {
  const { placementGroups } = call.project;
  const { name, labels } = parseBody(z.object({ ...named, type: z.literal("spread") }), call.body);
  assertNameFree(placementGroups, name, "placement group");
  if (placementGroups.size >= GROUPS_A_PROJECT) {
    throw overLimit("placement_group_limit", "placement group limit exceeded");
  }
  return {
    ...groupAnswer(call, call.project.add(placementGroups, { name, labels })),
    action: null,
  };
}
