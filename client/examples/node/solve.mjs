// Solves two problems on the pursuit-server at HOST:PORT.

import { service, toBytes, toNumbers } from "./service.mjs";

/**
 * @param {object} operator
 * @param {Float64Array} x
 */
async function apply(operator, x) {
  const pieces = [];
  for await (const { output, chunk } of service.apply({ operator, input: { data: toBytes(x) } })) {
    const data = (output ?? chunk)?.data;
    if (data) pieces.push(data);
  }
  return toNumbers(pieces);
}

/**
 * Measures `signal`, and recovers it by basis pursuit.
 * @param {string} title
 * @param {object} operator
 * @param {Float64Array} signal
 */
async function recover(title, operator, signal) {
  const rhs = { data: toBytes(await apply(operator, signal)) };
  const problem = { operator, rhs, model: { kind: "MODEL_KIND_BP" } };
  const pieces = [];
  let status;
  const call = service.solve({ problem, progressIntervalSeconds: 0.005 });
  for await (const { progress, result, chunk } of call) {
    if (progress) console.log(`  iteration ${progress.stats.iteration}, gap ${progress.stats.gap}`);
    if (result) status = result.status;
    if (result?.x.data) pieces.push(result.x.data);
    if (chunk?.field === "x") pieces.push(chunk.data);
  }
  const x = toNumbers(pieces);
  const error = signal.reduce((worst, value, i) => Math.max(worst, Math.abs(value - x[i])), 0);
  console.log(`${title}: ${status}, largest error ${error.toExponential(1)}`);
}

/**
 * Sends an array in pieces, since no message may pass gRPC's default limit of 4 MiB.
 * @param {Float64Array} numbers
 * @param {number[]} shape
 * @returns {Promise<string>} its name
 */
function upload(numbers, shape) {
  return new Promise((resolve, reject) => {
    const call = service.uploadArray((error, response) =>
      error ? reject(error) : resolve(response.array.name),
    );
    const bytes = toBytes(numbers);
    for (let offset = 0; offset < bytes.length; offset += 2 ** 20) {
      call.write({ shape, offset, data: bytes.subarray(offset, offset + 2 ** 20) });
    }
    call.end();
  });
}

/** @param {number} n */
const spikes = (n) => Float64Array.from({ length: n }, (_, i) => (i % 100 === 0 ? 1 + i / n : 0));

const n = 2 ** 18;
const transform = { kind: "TRANSFORM_KIND_WHT", n, m: n / 8, seed: 7 };
await recover("seeded", { transform }, spikes(n));

const matrix = Float64Array.from({ length: 400 * 2000 }, () => Math.random() - 0.5);
const name = await upload(matrix, [400, 2000]);
await recover("uploaded", { dense: { matrix: { upload: name } } }, spikes(2000));
service.close();
