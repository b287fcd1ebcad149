-- The page that a browser passes by itself, and the budget of the pass that it then gets.

local settings = require("settings")

return iocaine.settings.check("challenge-lifetime", iocaine.Challenge, {
  contact = settings.contact,
  lifetime = settings["challenge-lifetime"],
  maze = require("maze").links,
  pages = settings.number("strangers", "pass-pages", 1, 1000000),
  networks = settings.number("strangers", "pass-networks", 1, 1000),
})
