-- The URLs that cost the site most. There every client is counted against the allowance.

local settings = require("settings")

local paths = settings["costly-paths"]
if paths[1] and not settings.strangers.enable then
  iocaine.log.warn("costly-paths does nothing while strangers { enable #false }")
end

---@type iocaine.Condition
return iocaine.is.path(#paths > 0 and iocaine.matcher.Paths(paths))
