-- The allowance: how many unknown browsers get in before they are challenged. It is false when turned off.

local settings = require("settings")
local given = settings.strangers

---@param name string
---@param least? integer
---@return integer
local function number(name, least)
  return settings.number("strangers", name, least or 0, 1000000000)
end

return {
  allowance = given.enable and iocaine.settings.check("strangers", iocaine.Strangers, {
    challenge = require("challenge"),
    allowance = number("allowance"),
    refill = number("refill"),
    answer_earns = number("answer-earns"),
    most = number("most"),
    silence_costs = number("silence-costs"),
    least = settings.number("strangers", "least", -1000000000, 0),
    patience = given.patience,
    warm_for = given["warm-for"],
    address_pages = number("address-pages", 1),
  }),
}
