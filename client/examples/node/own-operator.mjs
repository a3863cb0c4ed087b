// Finds the jumps of a staircase on the pursuit-server at HOST:PORT, with an operator that is this
// program's own code. Its arrays are under 1 MiB, so none comes in chunks.

import { service, toBytes, toNumbers } from "./service.mjs";

const n = 100;

/**
 * A takes running sums, so A* takes them from the other end. Works in place on each row.
 * @param {Float64Array} rows
 * @param {boolean} adjoint
 */
function runningSums(rows, adjoint) {
  for (let start = 0; start < rows.length; start += n) {
    const row = rows.subarray(start, start + n);
    if (adjoint) row.reverse();
    for (let i = 1; i < n; i++) row[i] += row[i - 1];
    if (adjoint) row.reverse();
  }
  return rows;
}

const staircase = Float64Array.from({ length: n }, (_, i) => Math.floor(i / 30));
const problem = {
  operator: { caller: { rows: n, columns: n } },
  model: { kind: "MODEL_KIND_LASSO", mu: 0.1 },
  rhs: { data: toBytes(staircase) },
};

const call = service.runWithCaller();
call.write({ solve: { problem } });
for await (const { multiply, solve } of call) {
  if (multiply) {
    const product = runningSums(toNumbers([multiply.vectors.data]), multiply.adjoint);
    call.write({ product: { data: toBytes(product) } });
  } else if (solve?.result) {
    const x = toNumbers([solve.result.x.data]);
    console.log(`${solve.result.status}, jumps at ${[...x.keys()].filter((i) => x[i] > 0.5)}`);
  }
}
service.close();
