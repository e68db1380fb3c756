"""The Lua that the Redis bus runs."""

# One command: a pipeline costs the client more for each message than Redis spends on it.
# The first argument begins the names of the marks; pairs of a name and a body follow.
ADD_ALL = """
for at = 2, #ARGV, 2 do
  if string.sub(ARGV[at], 1, #ARGV[1]) == ARGV[1] then
    redis.call('SET', ARGV[at], ARGV[at + 1])
  else
    redis.call('XADD', ARGV[at], '*', 'data', ARGV[at + 1])
  end
end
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
