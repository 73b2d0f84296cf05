// Unary gRPC on bare HTTP/2. The client shares the hub's cores, and with grpc-js it would be the slower of the two.
import { connect } from "node:http2";
import { ERR_CODE_TRAILER, HubError, SNAPCHAIN_CODE_TRAILER } from "@lyman/protocol";

const FRAME_HEADER_BYTES = 5;
const GRPC_UNIMPLEMENTED = "12";

function call(session, path, request, authorization) {
  const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER_BYTES), request]);
  frame.writeUInt32BE(request.length, 1);
  return new Promise((resolve, reject) => {
    const stream = session.request({
      ":method": "POST",
      ":path": path,
      "content-type": "application/grpc",
      te: "trailers",
      authorization,
    });
    const chunks = [];
    let status = {};
    const keep = (headers) => {
      status = headers;
    };
    stream.on("response", keep).on("trailers", keep).on("error", reject);
    stream.on("data", (chunk) => chunks.push(chunk));
    stream.on("close", () => {
      const { "grpc-status": code, "grpc-message": message = "the hub hung up" } = status;
      const errCode = status[ERR_CODE_TRAILER] ?? status[SNAPCHAIN_CODE_TRAILER];
      if (code === "0") return resolve(Buffer.concat(chunks).subarray(FRAME_HEADER_BYTES));
      reject(
        new HubError(errCode ?? (code === GRPC_UNIMPLEMENTED ? "not_implemented" : "unknown"), decodeURI(message)),
      );
    });
    stream.end(frame);
  });
}

/** In the shape of the SDK's `connect`. */
export function connectLean(service, address, authorization?) {
  // Every open call fails with the session, and reports it.
  const session = connect(`http://${address}`, { maxSessionMemory: 256 }).on("error", () => {});
  const calls = Object.entries(service).map(([name, { path, request, response }]) => [
    name,
    async (value) => response.decode(await call(session, path, request.encode(value), authorization)),
  ]);
  return { ...Object.fromEntries(calls), close: () => session.destroy() };
}
