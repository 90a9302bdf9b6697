import type { AddressInfo, Server } from "node:net";

export function isLoopbackUrl(url: string): boolean {
  const hostname = URL.canParse(url) ? new URL(url).hostname : "";
  return /^(127(\.\d+){3}|\[::1\]|localhost)$/.test(hostname);
}

/** Listens on a free loopback port, and returns `host:port`. */
export async function listenOnLoopback(server: Server): Promise<string> {
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen(0, "127.0.0.1", resolve);
  });
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}
