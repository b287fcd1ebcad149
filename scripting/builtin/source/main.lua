-- The built-in handler. rules.lua says who gets the site, output.lua what the
-- others get, bans.lua who is banned, and settings.lua what the operator can change.

return {
  policy = require("policy"),
  run_tests = require("tests"),
}
