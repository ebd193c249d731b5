package engine

import (
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
)

// gRPC gives each call a new goroutine, whose stack doubles several times on its way through the server's
// interceptors. Each doubling walks every frame. The codec is our only hook in the inner services,
// and runs while the stack is still shallow, where growing it all at once is cheap.
func init() { encoding.RegisterCodecV2(stackGrower{encoding.GetCodecV2(proto.Name)}) }

type stackGrower struct{ encoding.CodecV2 }

func (c stackGrower) Unmarshal(data mem.BufferSlice, v any) error {
	growStack(false)
	return c.CodecV2.Unmarshal(data, v)
}

// growStack has a large frame, which it never has to touch.
//
//go:noinline
func growStack(touch bool) {
	if touch {
		var frame [20 << 10]byte
		keep(frame[:])
	}
}

//go:noinline
func keep([]byte) {}
