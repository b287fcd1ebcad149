-- Asks iocained about a request, for nginx-lua.conf. It runs in nginx's LuaJIT,
-- once for each worker. Whatever goes wrong here, the visitor gets the site.

local CONNECT_MS, SEND_MS = 250, 1000
local READ_MS = 2000 -- for the answer to begin, and for each of a drip's gaps, which are 1 s at most
local PAUSE_SECONDS = 5 -- for which a worker stops asking when iocained hangs
local IDLE_MS, IDLE_CONNECTIONS = 60000, 32
local MAX_HEAD_BYTES = 2 * 1024 * 1024

---@alias Socket table a TCP cosocket

---@class Answer
---@field socket Socket
---@field status integer
---@field head string
---@field body string The part that came with the head.
---@field length integer Of the whole body.

---Headers that concern one connection or its body, and those that a client must not speak for.
local not_passed_on = {
  connection = true, ["keep-alive"] = true, te = true, expect = true, ["content-length"] = true, ["transfer-encoding"] = true,
  host = true, ["x-forwarded-for"] = true, ["x-forwarded-proto"] = true,
  ["iocaine-decision"] = true, ["iocained-question"] = true, ["iocained-hop-proto"] = true,
}

---Headers of an answer that nginx writes itself.
local not_relayed = { connection = true, date = true }

---421 means "serve the site". So does every refusal of the question, and every 5xx.
local for_the_site = { [421] = true, [400] = true, [413] = true, [414] = true, [431] = true }

---The answer of the request that is on its way to @iocained. No other request runs meanwhile.
---@type Answer
local caught

local paused_until = 0 -- 0 while iocained answers

---@param value string|string[] A header that came more than once is a list.
---@return string
local function joined(value)
  return type(value) == "table" and table.concat(value, ", ") or value --[[@as string]]
end

---@param headers table<string, string|string[]>
---@return string
local function forwarding(headers)
  local var = ngx.var
  local peer, scheme = var.remote_addr, var.scheme
  local earlier, told = headers["x-forwarded-for"], headers["x-forwarded-proto"]
  local lines = "X-Forwarded-For: " .. (earlier and joined(earlier) .. ", " or "") .. peer .. "\r\n"
  if told then
    told = joined(told)
    -- With set_real_ip_from, nginx has believed a hop's headers, and iocained cannot see that hop.
    local hop = var.realip_remote_addr
    if hop and hop ~= peer and not var.proxy_protocol_addr then
      scheme = told:lower():match("(https?)%s*$") or scheme
    end
    lines = lines .. "Iocained-Hop-Proto: " .. told .. "\r\n"
  end
  return lines .. "X-Forwarded-Proto: " .. scheme .. "\r\n"
end

---The request's line and headers. Its body is left for the site to read.
---@return string
local function question()
  local var = ngx.var
  local headers = ngx.req.get_headers(0) -- 0 lifts the limit of 100
  local lines = {
    var.request_method .. " " .. var.request_uri .. " HTTP/1.1\r\n",
    "Host: " .. var.host .. "\r\n",
    "Iocained-Question: 1\r\n",
    forwarding(headers),
  }
  for name, value in pairs(headers) do
    if not not_passed_on[name] then
      if type(value) == "table" then value = table.concat(value, "\r\n" .. name .. ": ") end
      lines[#lines + 1] = name .. ": " .. value .. "\r\n"
    end
  end
  lines[#lines + 1] = "\r\n"
  return table.concat(lines)
end

---@param socket Socket
---@return Answer?
---@return string? fault
local function receive(socket)
  local text = ""
  repeat
    local piece, fault = socket:receiveany(65536)
    if not piece then return nil, fault end
    text = text .. piece
    local _, last = text:find("\r\n\r\n", 1, true)
    local status = last and text:sub(1, 7) == "HTTP/1." and tonumber(text:sub(10, 12))
    if status then
      local head = text:sub(1, last)
      local length = tonumber(head:match("\nContent%-Length: (%d+)")) or 0
      return { socket = socket, status = status, head = head, body = text:sub(last + 1), length = length }
    end
  until last or #text > MAX_HEAD_BYTES
  return nil, "the answer is not HTTP"
end

---@param socket Socket
---@param address string
---@return boolean? connected
---@return string? fault
local function connect(socket, address)
  socket:settimeouts(CONNECT_MS, SEND_MS, READ_MS)
  if address:sub(1, 5) == "unix:" then return socket:connect(address) end
  local host, port = address:match("^(.*):(%d+)$")
  return socket:connect(host, tonumber(port))
end

---@param address string
---@param text string
---@return Answer?
---@return string? fault
local function exchange(address, text)
  local socket = ngx.socket.tcp()
  local connected, fault = connect(socket, address)
  if not connected then return nil, fault end
  local reused = socket:getreusedtimes() > 0

  local sent, answer
  sent, fault = socket:send(text)
  if sent then answer, fault = receive(socket) end
  if answer then return answer end
  socket:close()
  -- iocained may have closed a kept connection just now. Each try uses one of those up.
  if reused and fault ~= "timeout" then return exchange(address, text) end
  return nil, fault
end

---Keeps the connection for the next question, if nothing more will come on it.
---@param answer Answer
---@param complete boolean
local function release(answer, complete)
  if complete and not answer.head:find("\nConnection: close", 1, true) then
    answer.socket:setkeepalive(IDLE_MS, IDLE_CONNECTIONS)
  else
    answer.socket:close()
  end
end

---Reports whether a request is to be asked about while iocained may be hanging.
---@return boolean
local function may_ask()
  if paused_until == 0 then return true end
  if ngx.now() < paused_until then return false end
  -- This request finds out whether the hang is over. The others do not wait with it.
  paused_until = ngx.now() + PAUSE_SECONDS
  return true
end

---@param address string
---@return Answer? answer nil for "serve the site"
local function judge(address)
  local answer, fault = exchange(address, question())
  if fault == "timeout" then
    paused_until = ngx.now() + PAUSE_SECONDS
    ngx.log(ngx.WARN, "iocained does not answer, so everyone gets the site for ", PAUSE_SECONDS, " s")
    return nil
  end
  paused_until = 0
  if answer and (for_the_site[answer.status] or answer.status >= 500) then
    release(answer, #answer.body == answer.length)
    return nil
  end
  return answer
end

local iocained = {}

---@param address string "host:port", or "unix:" and a path.
function iocained.ask(address)
  local var = ngx.var
  if ngx.is_subrequest or var.iocained_asked == "yes" then return end
  var.iocained_asked = "yes"
  -- A request that nginx could not read comes here on the way to an error page.
  if not var.request_uri or not var.request_method or not may_ask() then return end

  local ok, answer = pcall(judge, address)
  if not ok then
    ngx.log(ngx.WARN, "iocained was not asked, so the site is served: ", answer)
  elseif answer then
    caught = answer
    return ngx.exec("@iocained")
  end
end

---Copies the rest of a body as it comes, until it ends or the client leaves.
---@param answer Answer
---@return boolean complete
local function relay_body(answer)
  local piece, left = answer.body, answer.length
  while true do
    if not ngx.print(piece) or not ngx.flush(true) then return false end
    left = left - #piece
    if left <= 0 then return true end
    piece = answer.socket:receiveany(65536)
    if not piece then return false end
  end
end

---Sends a caught request the answer that iocained gave.
function iocained.relay()
  local answer = caught
  ngx.status = answer.status
  for name, value in answer.head:gmatch("\n([^:\r]+): ([^\r]*)") do
    if not not_relayed[name:lower()] then ngx.header[name] = value end
  end
  ngx.req.discard_body()
  ngx.send_headers()
  local complete = answer.length == 0 or ngx.var.request_method == "HEAD" or relay_body(answer)
  release(answer, complete)
  return ngx.exit(complete and ngx.HTTP_OK or ngx.ERROR)
end

return iocained
