-- What "iocained test suite" runs. These hold for any sensible settings.

local policy = require("policy")
local settings, maze = require("settings"), require("maze").links

local firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"

---@param path string
---@return iocaine.Request
local function visit(path)
  local request = iocaine.Request("GET", path)
  request:set_headers_from({
    host = "example.org",
    ["user-agent"] = firefox,
    ["x-forwarded-proto"] = "https",
    ["sec-fetch-mode"] = "navigate",
    ["sec-fetch-dest"] = "document",
    ["sec-fetch-site"] = "none",
  })
  return request:share()
end

---@type [string, fun(): boolean][]
local tests = {
  { "a reader gets the site", function()
    local request = visit("/")
    return policy:output(request, (policy:decide(request))).status == settings.garbage["fallthrough-status-code"]
  end },
  { "a maze link is recognised", function()
    return select(2, policy:decide(visit("/" .. maze:link(iocaine.generator.Rng:from_seed("test"))))) == "poisoned-url"
  end },
  { "garbage has a body", function()
    return settings.observe or policy:output(visit("/"), "garbage").content_length > 0
  end },
}

---@return boolean passed
local function run_tests()
  local passed = true
  for _, test in ipairs(tests) do
    local ok = test[2]()
    print((ok and "ok      " or "FAILED  ") .. test[1])
    passed = passed and ok
  end
  return passed
end

return run_tests
