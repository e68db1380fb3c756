"""The Lua that the Redis bus runs."""

# One command: a pipeline costs the client more for each message than Redis spends on it.
# Pairs of a name and a body follow the five arguments. The answer log is written only if it is
# there and the account sees it; each of its entries counts the bytes up to its own end.
ADD_ALL = """
local marks, answers, refused, log, most = unpack(ARGV, 1, 5)
local logged = {}
for at = 6, #ARGV, 2 do
  local name, body = ARGV[at], ARGV[at + 1]
  if string.sub(name, 1, #marks) == marks then
    redis.call('SET', name, body)
  else
    redis.call('XADD', name, '*', 'data', body)
    if name == answers or name == refused then logged[#logged + 1] = body end
  end
end
if #logged == 0 or redis.pcall('EXISTS', log) ~= 1 then return end
local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
if not last then return end
local made, number = string.match(last[1], '(%d+)-(%d+)')
local bytes = tonumber(last[2][2])
for index, body in ipairs(logged) do
  bytes = bytes + #body
  local id = string.format('%s-%d', made, number + index)
  redis.call('XADD', log, id, 'bytes', string.format('%d', bytes), 'data', body)
end
while bytes - redis.call('XRANGE', log, '-', '+', 'COUNT', 1)[1][2][2] > tonumber(most) do
  redis.call('XTRIM', log, 'MAXLEN', math.max(redis.call('XLEN', log) - 20, 1))
end
"""
# Returns the id of the answer log's last entry.
OPEN_LOG = """
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if last then return last[1] end
redis.call('DEL', KEYS[1])
return redis.call('XADD', KEYS[1], '*', 'bytes', 0)
"""
# These two must run on a full server, since only a worker can trim it.
CREATE_GROUP = """
return redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], '0', 'MKSTREAM')
"""
HOLD_LEASES = """
local held = {}
for index, key in ipairs(KEYS) do
  local holder = redis.call('GET', key)
  held[index] = 0
  if not holder or holder == ARGV[1] then
    redis.call('SET', key, ARGV[1], 'PX', ARGV[2])
    held[index] = 1
  end
end
return held
"""
RELEASE_LEASES = """
for _, key in ipairs(KEYS) do
  if redis.call('GET', key) == ARGV[1] then redis.call('DEL', key) end
end
"""
# Deleting a consumer discards its pending entries, so the check and the deletion are one step.
FORGET_CONSUMER = """
if #redis.call('XPENDING', KEYS[1], ARGV[1], '-', '+', 1, ARGV[2]) == 0 then
  redis.call('XGROUP', 'DELCONSUMER', KEYS[1], ARGV[1], ARGV[2])
end
"""
# Counts on the server, so that no body travels.
COUNT_PAGE = """
local page = redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], '+', 'COUNT', ARGV[2])
return {#page, #page > 0 and page[#page][1]}
"""
