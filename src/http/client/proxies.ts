// Which proxy, if any, carries a connection. What cannot be understood is refused, never taken as "none".
import { BlockList, isIP } from "node:net";
import { BadInput, orUndefined } from "../../base/errors.ts";
import { bareHost, isLoopback, isOnion } from "../url.ts";

/** How a client reaches other machines. */
export interface ProxyOptions {
  /**
   * A proxy for every connection: `socks5h://HOST:PORT`, or `http://` or `https://` for HTTP CONNECT.
   * Names always resolve at the proxy, and if it fails, so does the request.
   */
  readonly proxy?: string | undefined;
  /**
   * Without `proxy`, follow `https_proxy`, `http_proxy`, `all_proxy` and `no_proxy` as curl does, for all
   * but loopback. By default this is on if Node was told to, as with `NODE_USE_ENV_PROXY=1`.
   */
  readonly envProxy?: boolean | undefined;
}

/** A proxy. */
export interface ProxyServer {
  readonly kind: "socks" | "http" | "https";
  readonly host: string;
  readonly port: number;
  readonly login?: { readonly user: string; readonly password: string } | undefined;
}

const KINDS = new Map<string, ProxyServer["kind"]>([
  ["socks5h:", "socks"],
  ["socks5:", "socks"],
  ["http:", "http"],
  ["https:", "https"],
]);

/** Reads a proxy as curl does. The text may hold a password, so an error names only its `source`. */
function parseProxy(text: string, source: string): ProxyServer {
  const [, scheme = "http:", rest] = /^(?:([a-z0-9]+:)\/\/)?(.*)$/is.exec(text.trim()) ?? [];
  const kind = KINDS.get(scheme.toLowerCase());
  const proxy = orUndefined(() => {
    // Under a scheme that it does not know, `URL` keeps a port of 80 or 443.
    const url = new URL(`proxy://${rest}`);
    const [user, password] = [url.username, url.password].map(decodeURIComponent);
    const port = Number(url.port || (kind === "https" ? 443 : 1080));
    const sound = url.hostname && port > 0 && url.pathname.length + url.search.length + url.hash.length <= 1;
    return sound
      ? { host: bareHost(url), port, login: user || password ? { user, password } : undefined }
      : undefined;
  });
  if (kind && proxy) return { kind, ...proxy };
  throw new BadInput({
    message: `${source} is not a usable proxy; write socks5h://HOST:PORT, http://HOST:PORT or https://HOST:PORT`,
  });
}

/** Whether an entry of `no_proxy` covers a host: it is a domain, an address, or a range of addresses. */
function covers(entry: string, host: string): boolean {
  if (!isIP(host)) return `.${host.replace(/\.$/, "")}`.endsWith(`.${entry.replace(/^\.|\.$/g, "")}`);
  const [family, bits] = isIP(host) === 4 ? (["ipv4", "32"] as const) : (["ipv6", "128"] as const);
  const [address, prefix] = entry.split("/");
  const range = new BlockList();
  orUndefined(() => range.addSubnet(address, Number(prefix || bits), family));
  return range.check(host, family);
}

const toldNode = (env: NodeJS.ProcessEnv): boolean =>
  env.NODE_USE_ENV_PROXY === "1" ||
  [...process.execArgv, ...(env.NODE_OPTIONS ?? "").split(/\s+/)].includes("--use-env-proxy");

function fromEnvironment(url: URL, env: NodeJS.ProcessEnv): ProxyServer | undefined {
  const host = bareHost(url);
  const exempt = (env.no_proxy || env.NO_PROXY || "").toLowerCase();
  if (isLoopback(host) || exempt === "*") return undefined;
  if (exempt.split(/[\s,]+/).some((entry) => entry && covers(entry, host))) return undefined;
  // Node reads HTTP_PROXY. Curl does not, since a request's header can set it under CGI.
  const plain = toldNode(env) ? ["http_proxy", "HTTP_PROXY"] : ["http_proxy"];
  const names = [
    ...(url.protocol === "https:" ? ["https_proxy", "HTTPS_PROXY"] : plain),
    "all_proxy",
    "ALL_PROXY",
  ];
  const name = names.find((candidate) => env[candidate]);
  return name === undefined ? undefined : parseProxy(env[name] ?? "", name);
}

/** The proxy for each URL, or undefined to go directly. Both functions throw `BadInput`. */
export function routing(
  options: ProxyOptions & { readonly insecureHttp?: boolean | undefined },
  env: NodeJS.ProcessEnv = process.env,
): (url: URL) => ProxyServer | undefined {
  const given = options.proxy === undefined ? undefined : parseProxy(options.proxy, "`proxy`");
  const followsEnvironment = options.envProxy ?? toldNode(env);
  return (url) => {
    const proxy = given ?? (followsEnvironment ? fromEnvironment(url, env) : undefined);
    // To look such a name up would tell the resolver where the member goes (RFC 7686).
    if (!proxy && isOnion(url.hostname)) {
      throw new BadInput({
        message: `${url.origin} can be reached only through Tor; pass \`proxy\`, as in socks5h://127.0.0.1:9050`,
      });
    }
    if (proxy && url.protocol === "http:" && !isLoopback(proxy.host) && !options.insecureHttp) {
      throw new BadInput({
        message: `${url.origin} is plain HTTP, and the proxy is on another machine; use https, or pass \`insecureHttp\``,
      });
    }
    return proxy;
  };
}
