// Package wforce holds the Lua that answers a login server: weakforced's
// functions as a layer over our API, and the built-in policy on top of those.
package wforce

import "embed"

// Dir is where these files stand among the embedded ones.
const Dir = "/defaults/login"

// Files are the modules, which are required as "login.NAME".
//
//go:embed *.lua
var Files embed.FS
