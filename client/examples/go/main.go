// Solves two problems on the pursuit-server at HOST:PORT, with nothing but generated stubs.
package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	api "pursuit/v1"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func toBytes(numbers []float64) (data []byte) {
	for _, number := range numbers {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(number))
	}
	return data
}

// each calls handle for every message of a stream.
func each[Message any](receive func() (Message, error), handle func(Message)) {
	for message, err := receive(); err != io.EOF; message, err = receive() {
		check(err)
		handle(message)
	}
}

// recoverSpikes measures a sparse signal of length n, and recovers it by basis pursuit.
func recoverSpikes(service api.PursuitServiceClient, title string, op *api.Operator, n int) {
	signal := make([]float64, n)
	for i := 0; i < n; i += 100 {
		signal[i] = 1 + float64(i)/float64(n)
	}
	ctx := context.Background()
	product, err := service.Apply(ctx, &api.ApplyRequest{Operator: op, Input: &api.Array{Values: signal}})
	check(err)
	// An array's bytes are its own data, or else come in chunks after it.
	var b, x []byte
	each(product.Recv, func(response *api.ApplyResponse) {
		b = append(b, response.GetOutput().GetData()...)
		b = append(b, response.GetChunk().GetData()...)
	})

	solve, err := service.Solve(ctx, &api.SolveRequest{Problem: &api.Problem{
		Operator: op,
		Rhs:      &api.Array{Data: b},
		Model:    &api.Model{Kind: api.ModelKind_MODEL_KIND_BP},
	}, ProgressIntervalSeconds: proto.Float64(0.005)})
	check(err)
	var status api.SolveStatus
	each(solve.Recv, func(response *api.SolveResponse) {
		if stats := response.GetProgress().GetStats(); stats != nil {
			fmt.Printf("  iteration %d, gap %.1e\n", stats.Iteration, stats.Gap)
		} else if result := response.GetResult(); result != nil {
			status, x = result.Status, result.X.Data
		} else if chunk := response.GetChunk(); chunk.GetField() == "x" {
			x = append(x, chunk.Data...)
		}
	})
	worst := 0.0
	for i, value := range signal {
		found := math.Float64frombits(binary.LittleEndian.Uint64(x[8*i:]))
		worst = math.Max(worst, math.Abs(found-value))
	}
	fmt.Printf("%s: %s, largest error %.1e\n", title, status, worst)
}

// upload sends an array in pieces, since no message may pass gRPC's default limit of 4 MiB.
func upload(service api.PursuitServiceClient, numbers []float64, shape ...int64) string {
	stream, err := service.UploadArray(context.Background())
	check(err)
	const piece = 1 << 20
	data := toBytes(numbers)
	// If a send fails, CloseAndRecv gives the reason.
	for offset := 0; offset < len(data) && err == nil; offset += piece {
		rest := data[offset:]
		if len(rest) > piece {
			rest = rest[:piece]
		}
		err = stream.Send(&api.UploadArrayRequest{Shape: shape, Offset: int64(offset), Data: rest})
	}
	response, err := stream.CloseAndRecv()
	check(err)
	return response.Array.Name
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run . HOST:PORT")
	}
	connection, err := grpc.Dial(os.Args[1], grpc.WithInsecure())
	check(err)
	defer connection.Close()
	service := api.NewPursuitServiceClient(connection)

	const n = 1 << 18
	transform := &api.TransformOperator{
		Kind: api.TransformKind_TRANSFORM_KIND_WHT, N: n, M: n / 8, Seed: proto.Uint64(7),
	}
	recoverSpikes(service, "seeded", &api.Operator{Kind: &api.Operator_Transform{Transform: transform}}, n)

	matrix := make([]float64, 400*2000)
	for i := range matrix {
		matrix[i] = rand.NormFloat64()
	}
	dense := &api.DenseOperator{Matrix: &api.Array{Upload: upload(service, matrix, 400, 2000)}}
	recoverSpikes(service, "uploaded", &api.Operator{Kind: &api.Operator_Dense{Dense: dense}}, 2000)
}
