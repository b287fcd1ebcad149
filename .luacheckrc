std = "lua54"
read_globals = { "iocaine" }
exclude_files = { "**/testdata/**" }
files["**/types/*.lua"] = { globals = { "iocaine" }, unused_args = false }
-- The layer's modules define weakforced's functions, and call each other's.
files["scripting/internal/wforce"] = {
  read_globals = {
    "infoLog", "newCA", "newNetmask", "newStringStatsDB", "setAllow", "setCanonicalize", "setOutage", "setReport", "setReset",
    "warnLog",
  },
}
max_line_length = 140
files["packaging/proxies/nginx.lua"] = { std = "ngx_lua" }
