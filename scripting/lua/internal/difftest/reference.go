package difftest

import (
	"bytes"
	"encoding/binary"
	"os/exec"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// driver runs length-prefixed snippets and writes length-prefixed outputs.
//
// Its function text is the only allowance made for our numbers being doubles:
// print and tostring write a whole float up to 2^53 as an integer, "3" for 3.0.
const driver = `
local function text(...)
  local v = ...
  if type(v) == "number" and math.abs(v) <= 2^53 then return tostring(math.tointeger(v) or v) end
  return tostring(...)
end
local name = "` + chunkName + `"
local input, at = io.read("a"), 1
while at <= #input do
  local source
  source, at = string.unpack(">s4", input, at)
  local out, env = {}, {}
  for k, v in pairs(_G) do env[k] = v end
  env._G, env.tostring = env, text
  function env.print(...)
    local line = table.pack(...)
    for i = 1, line.n do line[i] = text(line[i]) end
    out[#out + 1] = table.concat(line, "\t") .. "\n"
  end
  function env.load(chunk, name, mode, ...)
    if select("#", ...) == 0 then return load(chunk, name, mode, env) end
    return load(chunk, name, mode, ...)
  end
  local ok, err = load(source, "=" .. name, "t", env)
  if ok then ok, err = pcall(ok, name, name) end
  if not ok then out[#out + 1] = "error: " .. text(err) .. "\n" end
  io.write(string.pack(">s4", table.concat(out)))
end`

// reference returns each snippet's output under lua5.4, from one process.
func reference(t *testing.T, snippets []Snippet) []string {
	t.Helper()
	var input []byte
	for _, snippet := range snippets {
		input = binary.BigEndian.AppendUint32(input, uint32(len(snippet.Source)))
		input = append(input, snippet.Source...)
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "lua5.4"), "-E", "-e", driver)
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stderr = &stderr
	rest, err := cmd.Output()
	if err != nil {
		t.Fatalf("lua5.4: %v: %s", err, &stderr)
	}
	outputs := make([]string, len(snippets))
	for i := range outputs {
		end := 4 + binary.BigEndian.Uint32(rest)
		outputs[i] = string(rest[4:end])
		rest = rest[end:]
	}
	return outputs
}
