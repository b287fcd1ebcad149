-- GeoIP2 databases and DNS. What is not found is "", 0, false or an empty list.

local reporting = require("login.reporting")

---Defines newKIND and getKIND, which make and find objects by name.
---@param kind string
---@param class table
---@param make fun(...): table
local function named(kind, class, make)
  local made = {}
  class.__index = class
  _G["new" .. kind] = function(name, ...) made[name] = setmetatable(make(...), class) end
  _G["get" .. kind] = function(name) return made[name] or error(("new%s was not called for %q"):format(kind, name), 2) end
end

---@class GeoIP2DB
---@field db table
local Geo = {}
named("GeoIP2DB", Geo, function(path) return { db = iocaine.mmdb(path) } end)

---@generic T
---@param absent T
---@return fun(geo: GeoIP2DB, address: ComboAddress, path: string[]): T
local function lookup(absent)
  return function(geo, address, path)
    local keys = {}
    for i, key in ipairs(path) do keys[i] = tostring(key):match("^%d+$") and key + 1 or key end
    local value = geo.db:lookup(address.ip, table.unpack(keys))
    if type(value) == type(absent) then return value end
    return absent
  end
end
local text, number = lookup(""), lookup(0)
Geo.lookupStringValue, Geo.lookupUIntValue, Geo.lookupDoubleValue, Geo.lookupBoolValue = text, number, number, lookup(false)

function Geo:lookupCountry(address) return text(self, address, { "country", "iso_code" }) end

function Geo:lookupISP(address)
  local isp = text(self, address, { "isp" })
  return isp ~= "" and isp or text(self, address, { "autonomous_system_organization" })
end

function Geo:lookupCity(address)
  return {
    country_code = self:lookupCountry(address),
    country_name = text(self, address, { "country", "names", "en" }),
    region = text(self, address, { "subdivisions", "0", "iso_code" }),
    city = text(self, address, { "city", "names", "en" }),
    postal_code = text(self, address, { "postal", "code" }),
    latitude = number(self, address, { "location", "latitude" }),
    longitude = number(self, address, { "location", "longitude" }),
  }
end

---@class Resolver
---@field wait number Seconds.
local Resolver = {}
named("DNSResolver", Resolver, function() return { wait = 1 } end)

function Resolver.addResolver() reporting.once("addResolver has no effect: set dns { server }") end
function Resolver.setNumContexts() reporting.once("setNumContexts has no effect: queries are sent in the background") end
function Resolver:setRequestTimeout(milliseconds) self.wait = milliseconds / 1000 end
function Resolver:lookupAddrByName(name) return iocaine.dns.addresses(name, self.wait) or {} end
function Resolver:lookupNameByAddr(address) return iocaine.dns.names(address.ip, self.wait) or {} end

---Returns the labels of an address in a blocklist (RFC 5782), each followed by a dot.
---@param ip string
---@return string
local function reversed(ip)
  if not ip:find(":", 1, true) then return (ip:gsub("(%d+)%.(%d+)%.(%d+)%.(%d+)", "%4.%3.%2.%1.")) end
  local function digits(groups) return (groups:gsub("(%x+):?", function(group) return ("000" .. group):sub(-4) end)) end
  local head, tail = ip:match("^(.*)::(.*)$")
  head, tail = digits(head or ip), digits(tail or "")
  return ((head .. ("0"):rep(32 - #head - #tail) .. tail):reverse():gsub(".", "%0."))
end

-- A list that refuses to answer sends codes too, which a policy would take for a listing.
function Resolver:lookupRBL(address, zone)
  local name = reversed(address.ip) .. zone
  iocaine.dns.addresses(name) -- so that both questions share one wait
  if iocaine.dns.listed(address.ip, zone, self.wait) == nil then return {} end
  return self:lookupAddrByName(name)
end
