-- What each decision is answered with.

local settings, maze = require("settings"), require("maze")
local check = iocaine.settings.check

---@param status_setting string
---@return iocaine.Response
local function with_status(status_setting)
  local response = iocaine.Response()
  check("garbage." .. status_setting, function()
    response.status = settings.garbage[status_setting]
  end)
  return response
end

local later = iocaine.Response()
later.status = 429
later:set_header("Retry-After", "60")

return {
  ---@type iocaine.Garbage
  garbage = {
    maze = maze.links,
    pages = maze.pages,
    jpegs = check("sources.jpegs", iocaine.generator.FakeJpeg, settings.sources.jpegs),
    status = with_status("status-code").status,
  },

  -- Add a decision here to give it a response of your own, or a function(request) that makes one.
  ---@type table<string, iocaine.Responder>
  responses = {
    default = with_status("fallthrough-status-code"),
    ["429"] = later,
  },
}
