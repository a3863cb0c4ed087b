// The pursuit-server at the HOST:PORT on the command line, with nothing but the API's .proto files.

import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync("pursuit/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../../proto", import.meta.url))],
  longs: Number,
  enums: String,
});
const { PursuitService } = grpc.loadPackageDefinition(definition).pursuit.v1;
export const service = new PursuitService(process.argv[2], grpc.credentials.createInsecure());

/** @param {Float64Array} numbers */
export const toBytes = (numbers) => Buffer.from(numbers.buffer);

/**
 * An array's bytes are its own `data`, or else come in chunks after it.
 * @param {Buffer[]} pieces
 */
export const toNumbers = (pieces) => new Float64Array(new Uint8Array(Buffer.concat(pieces)).buffer);
