// The request headers that a service never gets from a client.
// Some servers read "_" or "." in a header's name as "-", so a forgery could be spelled any of those ways.

const anyOf = (...names: readonly string[]): RegExp =>
  new RegExp(`^(${names.join("|").replaceAll("-", "[\\W_]")})$`, "i");

/** Credentials, claims to an identity, and requests to be served another path than the one that we checked. */
export const FORGEABLE = anyOf(
  "(proxy-)?authorization",
  "(x-)?(lara-.*|remote-user|auth-request.*|forwarded-(user|email|groups|preferred-username))",
  "x-(original|rewrite)-url",
);

/** Where proxies, load balancers and content networks put a client's address, or the place that it implies. */
export const ADDRESSES = anyOf(
  "(x-)?forwarded",
  "(.*-)?forwarded-for(-.*)?",
  ".*-ip(v[46])?",
  ".*(client|real|remote|source|user)ip",
  "(.*-)?(client|external|real|remote|viewer)-(addr|address|host|port)",
  "cf-ip.*|cloudfront-viewer-.*|x-(appengine|vercel-ip)-(city.*|country.*|region|latitude|longitude)",
  "x-azure-socketip|x-geoip-.*",
);

/** Where they put the origin that a client asked for. */
export const ORIGINS = anyOf(
  "forwarded",
  "x-forwarded-(host|port|proto|scheme|server|ssl)",
  "x-(original-)?host",
);
