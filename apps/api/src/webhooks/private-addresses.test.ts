import { expect, test } from "vitest";
import { isPrivateAddress } from "./private-addresses.ts";

const PRIVATE = [
  ...["0.0.0.0", "10.1.2.3", "100.64.0.1", "127.9.9.9", "169.254.169.254", "172.31.255.255", "192.168.0.1"],
  ...["192.0.0.192", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"],
  ...["::", "::1", "fd00:ec2::254", "fe80::1%eth0", "fec0::1", "ff02::1"],
  // These wrap an IPv4 address.
  ...["::ffff:10.0.0.1", "::ffff:a00:1", "::a00:1", "64:ff9b::a00:1", "2002:a00:1::", "2001:0:a00:1::"],
];
const PUBLIC = ["1.2.3.4", "100.128.0.1", "172.32.0.1", "2a00:1450::1"];

test("only an address of the public internet is not private", () => {
  expect([...PRIVATE, ...PUBLIC].filter(isPrivateAddress)).toEqual(PRIVATE);
});
