// What a mirror holds, through its public calls, beside what it should.
import { hubService, Message } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { hex } from "@lyman/testing/fixtures";
import { expect } from "vitest";

const describe = {
  message: ({ data, hash, signer }) => `${data.fid} message ${data.type} ${hex(hash)} ${hex(signer)}`,
  event: ({ fid, type, blockNumber, logIndex }) => `${fid} event ${type} ${blockNumber} ${logIndex}`,
  proof: ({ fid, name, timestamp }) => `${fid} name ${Buffer.from(name)} ${timestamp}`,
  key: ({ fid, key, nonce }) => `${fid} key ${hex(key)} ${nonce}`,
  nonce: (fid, nonce) => (nonce > 0 ? [`${fid} nonce ${nonce}`] : []),
};

/** Snapchain has no call for the messages of names and keys, so those count by what they say. */
const isListed = ({ data }) => !data.usernameProofBody && !data.keyAddBody;

export function linesOfSnapchain(node, fids) {
  return fids
    .flatMap((fid) => [
      ...node.messagesOf(fid).filter(isListed).map(describe.message),
      ...describe.nonce(fid, node.nonceOf(fid)),
      ...node.chainEventsOf(fid).map(describe.event),
      ...node.proofsOf(fid).map(describe.proof),
      ...node.messagesOf(fid).flatMap(({ data }) => (data.keyAddBody ? describe.key({ fid, ...data.keyAddBody }) : [])),
    ])
    .sort();
}

/** All its messages, and the rest of these fids. */
export async function linesOfHub(address, fids) {
  const hub = connect(hubService, address);
  const lines = [];
  try {
    for (let page = {}, isLast = false; !isLast; isLast = !page.nextPageToken) {
      page = await hub.exportMessages({ fids: [], pageToken: page.nextPageToken });
      lines.push(
        ...page.messages
          .map((bytes) => Message.decode(bytes))
          .filter(isListed)
          .map(describe.message),
      );
    }
    for (const fid of fids) {
      for (const eventType of [1, 3, 4, 5])
        lines.push(...(await hub.getOnChainEvents({ fid, eventType })).events.map(describe.event));
      lines.push(...(await hub.getUserNameProofsByFid({ fid })).proofs.map(describe.proof));
      const { signers, currentUserNonce } = await hub.getSignersByFid({ fid });
      lines.push(...signers.filter(({ source }) => source === 2).map(describe.key));
      lines.push(...describe.nonce(fid, currentUserNonce));
    }
  } finally {
    hub.close();
  }
  return lines.sort();
}

/** Reports what is extra, and then what is missing. */
export async function untilSame(readOurs, readTheirs) {
  const differences = async () => {
    const [ours, theirs] = await Promise.all([readOurs(), readTheirs()]);
    return [
      ours.filter((line) => !theirs.includes(line)),
      theirs.filter((line) => !ours.includes(line)),
      ours.length - theirs.length,
    ];
  };
  await expect.poll(differences, { interval: 100 }).toEqual([[], [], 0]);
}
