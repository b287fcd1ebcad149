-- Declares the policy. The daemon then judges requests by it, and runs no Lua
-- unless a rule or a response is a function.

local settings, output = require("settings"), require("output")

return iocaine.Policy({
  rules = require("rules"),
  offences = require("bans"),

  challenge = require("challenge"),
  garbage = output.garbage,
  responses = output.responses,

  -- The operator's tags, limits and flows join the rules by themselves, and look in these.
  asn_db = settings["asn-db-path"] ~= "" and settings["asn-db-path"] or settings["unwanted-asns"]["db-path"],
  country_db = settings["country-db-path"],

  observe = settings.observe,
  logging = settings.logging,
  decision_header = settings["trusted-decision-header"],
})
