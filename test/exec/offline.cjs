// Ends a test's program before any name or address that is not loopback is used.
const dns = require("node:dns");
const net = require("node:net");

function guard(owner, name, hostIn) {
  const original = owner[name];
  owner[name] = function (...args) {
    const host = hostIn(args) ?? "localhost";
    if (host === "localhost" || host === "127.0.0.1") return original.apply(this, args);
    require("node:fs").writeSync(2, `about to go out: ${name} ${host}\n`);
    process.exit(99);
  };
}

guard(net.Socket.prototype, "connect", (args) => {
  const [first, second] = args.flat();
  if (typeof first === "object") return first.host;
  return typeof second === "string" ? second : undefined;
});
for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
  for (const name of Object.keys(dns.promises))
    if (/^(lookup$|resolve)/.test(name) && owner[name]) guard(owner, name, ([host]) => host);
}
