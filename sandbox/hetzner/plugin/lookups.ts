import type { CloudApi } from "./cloud-api";
import type { Properties } from "./kind";

interface ImageQuery {
  readonly id?: number;
  readonly name?: string;
  readonly withSelector?: string;
  readonly withArchitecture?: string;
  readonly withStatuses?: string[];
  readonly mostRecent?: boolean;
}

type ApiImage = Properties & { id: number };

export async function findImages(api: CloudApi, query: URLSearchParams): Promise<ApiImage[]> {
  return (await api.call<{ images: ApiImage[] }>("GET", `/images?${query.toString()}`)).images;
}

export async function getImage(api: CloudApi, wanted: ImageQuery): Promise<Properties> {
  const [image, another] = wanted.id
    ? [(await api.find<{ image: ApiImage }>(`/images/${wanted.id}`))?.image]
    : await findImages(api, filtersOf(wanted));
  if (!image) {
    throw new Error("Resource not found");
  }
  if (another && !wanted.mostRecent) {
    throw new Error("Found more than one resource");
  }
  const { id, name, architecture, type, description, labels, created } = image;
  return { id, name: name ?? "", architecture, type, description, labels, created };
}

export async function getServerType(api: CloudApi, { name }: Properties): Promise<Properties> {
  const path = `/server_types?name=${encodeURIComponent(String(name))}`;
  const [type] = (await api.call<{ server_types: Properties[] }>("GET", path)).server_types;
  if (!type) {
    throw new Error(`server type ${String(name)} not found`);
  }
  const { id, architecture, cores, memory, disk, locations } = type;
  return { id, name, architecture, cores, memory, disk, locations };
}

function filtersOf(wanted: ImageQuery): URLSearchParams {
  const filters = new URLSearchParams({
    architecture: wanted.withArchitecture ?? "x86",
    ...(wanted.name ? { name: wanted.name } : { label_selector: wanted.withSelector ?? "" }),
    ...(wanted.mostRecent && { sort: "created:desc" }),
  });
  wanted.withStatuses?.forEach((status) => filters.append("status", status));
  return filters;
}
