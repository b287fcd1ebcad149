-- Logs, webhooks and custom stats.

local reporting = {}

local said, sayings = {}, 0

---Logs a line that this state has not logged before.
---@param line string
---@param write fun(line: string)? By default, at the level info.
function reporting.once(line, write)
  if said[line] or sayings >= 1000 then return end
  said[line], sayings = true, sayings + 1
  write = write or iocaine.log.info
  write(line)
end

---@param values table?
---@return table<string, string>
function reporting.as_text(values)
  local text = {}
  for key, value in pairs(values or {}) do text[tostring(key)] = tostring(value) end
  return text
end

---@param write fun(line: string)
---@return fun(message: string, values: table?)
local function logger(write)
  return function(message, values)
    local words = {}
    for key, value in pairs(reporting.as_text(values)) do
      words[#words + 1] = (value:find("^[%w@._:/+-]+$") and "%s=%s" or "%s=%q"):format(key, value)
    end
    table.sort(words)
    table.insert(words, 1, tostring(message))
    write(table.concat(words, " "))
  end
end

_G.infoLog, _G.warnLog, _G.errorLog = logger(iocaine.log.info), logger(iocaine.log.warn), logger(iocaine.log.error)
_G.vinfoLog, _G.debugLog = logger(iocaine.log.debug), logger(iocaine.log.debug)

---Whether each event is wanted; for allow, by its outcome.
---@type table<string, boolean>
local wanted = { report = false, allow = false, reset = false, addbl = false, delbl = false, addwl = false, delwl = false }
local outcomes, custom_hooks = {}, {}

---@param call string
---@param event string
local function point_to_webhook(call, event)
  reporting.once(("%s: the url and secret are not used; set webhook NAME { url; secret-file; events \"wforce.%s\" }"):format(call, event))
end

---@param events string[]
---@param keys table<string, string>
function _G.addWebHook(events, keys)
  for _, event in ipairs(events) do
    if wanted[event] == nil then error(("addWebHook: the event %q is not supported"):format(event), 2) end
    wanted[event] = true
    if event == "allow" then
      for outcome in (keys.allow_filter or "allow tarpit reject"):gmatch("%a+") do outcomes[outcome] = true end
    end
    point_to_webhook("addWebHook", event)
  end
end

---@param event string
---@param outcome ("allow"|"tarpit"|"reject")?
---@return boolean
function reporting.wants(event, outcome) return wanted[event] and (not outcome or outcomes[outcome] == true) end

---Sends one of weakforced's own events, if the policy asked for it.
---@param event string
---@param data table
function reporting.emit(event, data)
  if wanted[event] then iocaine.emit("wforce." .. event, data) end
end

---@param name string
function _G.addCustomWebHook(name)
  custom_hooks[name] = "wforce." .. name:gsub("[^%w_.-]", "_"):sub(1, 57)
  point_to_webhook("addCustomWebHook", custom_hooks[name]:sub(8))
end

---@param name string
---@param data string Sent as a value if it is JSON, and else as a string.
function _G.runCustomWebHook(name, data)
  if not custom_hooks[name] then return reporting.once("runCustomWebHook: there is no custom webhook named " .. name) end
  local sent, why = iocaine.emit(custom_hooks[name], iocaine.serde.parse_json(data) or data)
  if not sent then iocaine.log.warn("runCustomWebHook: " .. why) end
end

local custom_stats = {}
local recent = iocaine.tally("login-stats", { window = "5m", slices = 5, fields = { count = "sum" } })
local counter = iocaine.metrics.registry:new_counter("iocained_login_custom_total", "Calls of incCustomStat.", "stat")

---@param name string
function _G.addCustomStat(name) custom_stats[name] = true end

---@param name string
function _G.incCustomStat(name)
  if not custom_stats[name] then return end
  recent:add(name, "count")
  counter:inc(name)
end

---@return table<string, integer> The counts of the last five minutes.
function reporting.custom_stats()
  local counts = {}
  for name in pairs(custom_stats) do counts[name] = recent:total(name, "count") end
  return counts
end

return reporting
