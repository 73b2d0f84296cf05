import { Client, credentials } from "@grpc/grpc-js";
import { onTestFinished } from "vitest";

const asIs = (bytes) => bytes;

/**
 * Sends bytes as they are to a call of any kind, and gives its status. A stream with no end is cut off once it opens.
 * @param atEnd Is given the function that closes the connection.
 */
export function rawGrpc(address, atEnd = onTestFinished) {
  const client = new Client(address, credentials.createInsecure());
  atEnd(() => client.close());
  return (path, request) =>
    new Promise((resolve) => {
      const replies = [];
      const call = client.makeServerStreamRequest(path, asIs, asIs, request);
      if (/Subscribe|Watch/.test(path)) call.on("metadata", () => call.cancel());
      call.on("data", (reply) => replies.push(reply)).on("error", () => {});
      // After the replies, which the stream hands over a tick later.
      call.on("status", ({ code, details, metadata }) =>
        setImmediate(resolve, { code, details, errCode: metadata.get("errcode")[0], replies }),
      );
    });
}
