"""The Lua of the Redis store.

A full server refuses a script only at its first write, and only if that write can take memory. So
a commit, which starts with such a write, runs whole or not at all, and those that drop always run.
"""

from importlib.resources import files

COMMIT = (files(__package__) / "commit.lua").read_text()
TRIM_JOURNAL = """
local ids = redis.call('ZRANGEBYSCORE', KEYS[1], 0, '(' .. ARGV[1], 'LIMIT', 0, ARGV[2])
for _, id in ipairs(ids) do
  redis.call('ZREM', KEYS[1], id)
  redis.call('HDEL', KEYS[2], id)
end
return #ids
"""
DROP_ORDERS = """
local names = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, name in ipairs(names) do
  redis.call('ZREM', KEYS[1], name)
  redis.call('ZREM', KEYS[2], name)
  redis.call('SREM', KEYS[3], name)
  redis.call('HDEL', KEYS[4], name)
end
return #names
"""
READ_ORDERS = """
local found = {}
for index, key in ipairs(cmsgpack.unpack(ARGV[2])) do
  found[index] = redis.call('HGET', ARGV[1] .. key[1], key[2])
end
return found
"""
# A note is small, and a worker may need one before it can make room.
SET_NOTE = """
return redis.call(ARGV[1], KEYS[1], ARGV[2], ARGV[3])
"""
RESTAMP = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1
"""
