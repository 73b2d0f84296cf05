// Signs and sends with ethers alone, as a client of Kiwistand would.
import { devKey } from "@lyman/chain/dev-keys";
import { DELEGATOR } from "@lyman/testing/kiwi-vectors";
import { Contract, concat, id, JsonRpcProvider, Signature, Wallet, zeroPadBytes } from "ethers";

const PASS = "0x66747bdC903d17C586fA09eE5D6b54CC85bBEA45";
const DOMAIN = { name: "kiwinews", version: "1.0.0", salt: id("kiwinews domain separator salt") };
const fieldsOf = (list) =>
  list
    .split(",")
    .map((field) => field.split(" "))
    .map(([type, name]) => ({ type, name }));
const MESSAGE = { Message: fieldsOf("string title,string href,string type,uint256 timestamp") };
const AUTHORIZATION = { Authorization: fieldsOf("address from,bool authorize") };

export const now = () => Math.floor(Date.now() / 1000);
export const wallet = (number) => new Wallet(devKey(number));

export async function sign(signer, fields) {
  return { ...fields, signature: await signer.signTypedData(DOMAIN, MESSAGE, fields) };
}

export const upvote = (signer, href, timestamp = now(), title = "A link") =>
  sign(signer, { type: "amplify", title, href, timestamp });
export const comment = (signer, parent, title, timestamp = now()) =>
  sign(signer, { type: "comment", title, href: `kiwi:${parent}`, timestamp });

export async function delegation(from, key, authorize = true) {
  const domain = { ...DOMAIN, chainId: 10, verifyingContract: DELEGATOR };
  const { r, yParityAndS } = Signature.from(
    await key.signTypedData(domain, AUTHORIZATION, { from: from.address, authorize }),
  );
  return [r, yParityAndS, concat([zeroPadBytes(key.address, 31), authorize ? "0x01" : "0x00"])];
}

export function contractsAt(url) {
  const provider = new JsonRpcProvider(url, 10, {
    staticNetwork: true,
    cacheTimeout: -1,
    pollingInterval: 50,
    batchMaxCount: 1,
  });
  const send = async (signer, address, signature, ...args) => {
    const contract = new Contract(address, [`function ${signature}`], signer.connect(provider));
    return (await contract[signature](...args)).wait();
  };
  return {
    provider,
    /** Returns the token's id. */
    mint: async (to) => (await send(wallet(0), PASS, "mint(address)", to.address)).logs[0].topics[3],
    transfer: (from, to, token) =>
      send(from, PASS, "transferFrom(address,address,uint256)", from.address, to.address, token),
    etch: (from, data, call = "etch") => send(from, DELEGATOR, `${call}(bytes32[3])`, data),
  };
}
