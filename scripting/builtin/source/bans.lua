-- When garbage also means a ban. The daemon itself spares those who may be bystanders.

local settings = require("settings")

local bannable = { "poisoned-url", "trap-path", "asn", "ai.robots.txt", "major-browsers", "unwanted-visitors", "impostor" }

local rulesets = {}
for i, ruleset in ipairs(settings.firewall["block-rule-hits"]) do
  rulesets[i] = settings.choice("firewall.block-rule-hits", ruleset, bannable)
end

local after = settings.firewall["block-after"]
iocaine.settings.check("firewall.block-after", function()
  if after < 1 then return nil, "this counts offences, so it is 1 or more" end
end)

---@type iocaine.Offences
return { rulesets = rulesets, after = after, engines = require("wanted").engines }
