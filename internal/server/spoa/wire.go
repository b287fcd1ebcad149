package spoa

import (
	"encoding/binary"
	"net/netip"

	// We use only this module's integers and types. Its scanners panic on a length
	// that runs past the frame, and its agent has no deadlines and no pipelining.
	"github.com/dropmorepackets/haproxy-go/pkg/encoding"
)

const maxVarintBytes = 10

// A value is SPOP's typed data. The zero value is its NULL.
type value struct {
	kind   encoding.DataType
	number uint64 // of an integer; 1 for true
	bytes  []byte // of a string or an address, still within the frame
}

func (v value) isText() bool {
	return v.kind == encoding.DataTypeString || v.kind == encoding.DataTypeBinary
}

func (v value) isBool() bool { return v.kind == encoding.DataTypeBool }

func (v value) isTrue() bool { return v.isBool() && v.number == 1 }

func (v value) isInteger() bool {
	return encoding.DataTypeInt32 <= v.kind && v.kind <= encoding.DataTypeUInt64
}

func (v value) addr() (netip.Addr, bool) {
	if v.isText() {
		return netip.Addr{}, false
	}
	return netip.AddrFromSlice(v.bytes)
}

// A decoder reads a frame from left to right. After the first error it is
// empty and gives zero values, so callers check once, at the end.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) fail(cause string) {
	if d.err == nil {
		d.rest, d.err = nil, refuse(statusInvalid, "%s", cause)
	}
}

func (d *decoder) more() bool { return len(d.rest) > 0 }

func (d *decoder) take(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.fail("a value runs past the end of its frame")
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

// fixed reads a big-endian number of so many bytes.
func (d *decoder) fixed(bytes uint64) (n uint64) {
	for _, b := range d.take(bytes) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (d *decoder) varint() uint64 {
	n, size, err := encoding.Varint(d.rest[:min(len(d.rest), maxVarintBytes)])
	if err != nil {
		d.fail("an integer has no end")
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) text() []byte { return d.take(d.varint()) }

// item reads a name and its value.
func (d *decoder) item() (name []byte, v value) {
	name = d.text()
	tag := d.fixed(1)
	switch v.kind = encoding.DataType(tag & 0x0f); {
	case v.kind == encoding.DataTypeNull:
	case v.kind == encoding.DataTypeBool:
		v.number = tag >> 4 & 1
	case v.isInteger():
		v.number = d.varint()
	case v.kind == encoding.DataTypeIPV4:
		v.bytes = d.take(4)
	case v.kind == encoding.DataTypeIPV6:
		v.bytes = d.take(16)
	case v.isText():
		v.bytes = d.text()
	default:
		d.fail("a value has an unknown type")
	}
	return name, v
}

// An encoder is a frame being written, behind room for its length.
type encoder []byte

func newFrame(kind byte, stream, id uint64) encoder {
	e := append(make(encoder, lengthBytes, 64), kind)
	return encoder(binary.BigEndian.AppendUint32(e, flagFinal)).varint(stream).varint(id)
}

func (e encoder) varint(n uint64) encoder {
	var room [maxVarintBytes]byte
	size, _ := encoding.PutVarint(room[:], n) // it fails only for want of room
	return append(e, room[:size]...)
}

func (e encoder) text(s string) encoder { return append(e.varint(uint64(len(s))), s...) }

func (e encoder) textItem(name, s string) encoder {
	return append(e.text(name), byte(encoding.DataTypeString)).text(s)
}

func (e encoder) numberItem(name string, n uint64) encoder {
	return append(e.text(name), byte(encoding.DataTypeUInt32)).varint(n)
}

func (e encoder) finish() []byte {
	binary.BigEndian.PutUint32(e, uint32(len(e)-lengthBytes))
	return e
}
