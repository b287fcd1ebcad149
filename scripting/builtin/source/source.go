// Package source holds the Lua of the built-in handler.
//
// Deprecated: It exists for the command "iocained init". Use builtin.Load.
package source

import "embed"

// Dir is where these files stand among the embedded ones.
const Dir = "/defaults/lua"

// Files is the handler's folder, with the definitions that editors read.
//
//go:embed *.lua types .luarc.json
var Files embed.FS
