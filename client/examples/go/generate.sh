#!/usr/bin/env bash
# Makes the stubs in v1/. Needs protoc, protoc-gen-go and protoc-gen-go-grpc.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cd "$here/../../../proto"
options=module=pursuit
for file in pursuit/v1/*.proto; do options+=",M$file=pursuit/v1;pursuitv1"; done
protoc --go_out="$options:$here" --go-grpc_out="$options:$here" pursuit/v1/*.proto
