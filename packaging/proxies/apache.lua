-- iocained for Apache, with mod_lua and LuaSocket. One line in a virtual host:
--
--     LuaHookFixups /usr/share/iocained/proxies/apache.lua iocained
--
-- That hook runs after the site's redirects and access rules. The function also
-- works as a LuaQuickHandler, which runs before them.
--
-- mod_proxy cannot do this job: its one way back to the site is an error
-- document, which keeps the error's status and never answers 206 or 304.

-- luacheck: read globals apache2, globals iocained

local HOST, PORT = "127.0.0.1", 42069
local CONNECT_SECONDS, READ_SECONDS = 0.25, 2

---@alias Request table mod_lua's request_rec
---@alias Socket table a TCP connection of LuaSocket

---Headers that concern one connection or its body, and those that a client must not speak for.
local not_passed_on = {
  connection = true, ["keep-alive"] = true, te = true, expect = true, ["content-length"] = true, ["transfer-encoding"] = true,
  ["x-forwarded-for"] = true, ["x-forwarded-proto"] = true,
  ["iocaine-decision"] = true, ["iocained-question"] = true, ["iocained-hop-proto"] = true,
}

---Headers of an answer that concern one connection only.
local not_relayed = { connection = true, ["keep-alive"] = true, upgrade = true }

---421 means "serve the site". So does every refusal and failure.
local for_the_site = { [421] = true, [400] = true, [413] = true, [414] = true, [431] = true }

---A client can bring these about before the hook runs, and their ErrorDocument may be the site itself.
local early_errors = { [401] = true, [403] = true, [404] = true, [410] = true }

---The variable that marks a request as asked about. An internal redirect puts REDIRECT_ before its name.
local ASKED = "IOCAINED_ASKED"

---Reports whether to ask now. Apache runs the hook again for each internal redirect and subrequest.
---@param r Request
---@return boolean
local function claim_question(r)
  local env = r.subprocess_env
  local asked = env[ASKED] or env["REDIRECT_" .. ASKED]
  local due = not asked and (r.is_initial_req or early_errors[r.status] and r:expr("%{IS_SUBREQ} == 'false'"))
  -- A subrequest must not mark itself: MultiViews copies its variables to the main request.
  if asked or due then env[ASKED] = "1" end
  return due or false
end

---@param r Request
---@param told string The X-Forwarded-Proto that Apache was sent.
---@return string? scheme nil unless mod_remoteip has believed a hop's headers. iocained cannot see that hop.
local function believed_scheme(r, told)
  -- An address from a header has the port 0. One from the PROXY protocol, whose headers are the client's own, has not.
  if not r:expr("%{REMOTE_PORT} == '0' && %{REMOTE_ADDR} != %{CONN_REMOTE_ADDR}") then return nil end
  return told:sub(-16):lower():match("(https?)%s*$")
end

---The request's line and headers. Its body is left for the site to read.
---@param r Request
---@return string
local function question(r)
  local earlier, told = r.headers_in["X-Forwarded-For"], r.headers_in["X-Forwarded-Proto"]
  local scheme = told and believed_scheme(r, told) or r.is_https and "https" or "http"
  local lines = {
    -- An ErrorDocument has another method and target, but the same request line.
    r.the_request:match("^%S+%s+%S+") .. " HTTP/1.1",
    "Connection: close",
    "Iocained-Question: 1",
    "Iocained-Hop-Proto: " .. (told or ""),
    "X-Forwarded-For: " .. (earlier and earlier .. ", " or "") .. r.useragent_ip,
    "X-Forwarded-Proto: " .. scheme,
  }
  for name, value in pairs(r:headers_in_table()) do
    if not not_passed_on[name:lower()] then lines[#lines + 1] = name .. ": " .. value end
  end
  return table.concat(lines, "\r\n") .. "\r\n\r\n"
end

---Sends the question and reads the head of the answer. A failure is thrown.
---@param r Request
---@param conn Socket
---@return integer? status nil for "serve the site"
---@return table<string, string>? headers
local function ask(r, conn)
  conn:settimeout(CONNECT_SECONDS)
  assert(conn:connect(HOST, PORT))
  conn:settimeout(READ_SECONDS)
  assert(conn:send(question(r)))

  local status = assert(tonumber(assert(conn:receive()):match("^HTTP/%S+ (%d+)")), "the answer is not HTTP")
  if for_the_site[status] or status >= 500 then return nil end

  local headers = {}
  while true do
    local name, value = assert(conn:receive()):match("^([^:]+):%s*(.*)")
    if not name then return status, headers end
    if not not_relayed[name:lower()] then headers[name] = value end
  end
end

---Copies the body as it comes, until it ends or the client leaves.
---@param r Request
---@param conn Socket
local function relay(r, conn)
  while true do
    -- LuaSocket waits for a whole count, so wait for one byte and take what came with it.
    conn:settimeout(READ_SECONDS)
    local first = conn:receive(1)
    if not first then return end
    conn:settimeout(0)
    local whole, _, part = conn:receive(16384)
    if r:write(first .. (whole or part)) < 0 then return end
    r:flush()
  end
end

---@param r Request
---@return integer
local function handle(r)
  if not claim_question(r) then return apache2.DECLINED end
  local conn = assert(require("socket").tcp())
  local ok, status, headers = pcall(ask, r, conn)
  if not ok or not status then
    conn:close()
    return ok and apache2.DECLINED or error(status, 0)
  end

  -- mod_cache may be set to store even what says no-store.
  r.subprocess_env["no-cache"] = "1"
  r.status = status
  for name, value in pairs(headers) do
    if name:lower() == "content-type" then
      r.content_type = value
    else
      r.headers_out[name] = value
    end
  end
  relay(r, conn)
  conn:close()
  return apache2.DONE
end

---The hook. An error that left it would be a 500 for the visitor.
---@param r Request
---@return integer
function iocained(r)
  local ok, result = pcall(handle, r)
  if ok then return result end
  r:warn("iocained was not asked, so the site is served: " .. tostring(result))
  return apache2.DECLINED
end
