-- One atomic commit. KEYS[1] is the hash of journal entries. ARGV holds, in this order:
--   a count, and so many values that pair a state key with its expected version;
--   a count, and so many event ids that must be new;
--   commands, each as its name, its key, a count, and so many arguments.
-- Every check comes before the first write, since Redis does not roll a script back.
local at = 2 + ARGV[1]
for index = 2, at - 1, 2 do
  if (redis.call('HGET', ARGV[index], 'version') or '0') ~= ARGV[index + 1] then return 0 end
end

for index = at + 1, at + ARGV[at] do
  if redis.call('HEXISTS', KEYS[1], ARGV[index]) == 1 then return 0 end
end
at = at + ARGV[at] + 1

while at <= #ARGV do
  local last = at + 2 + ARGV[at + 2]
  -- Lua's stack holds only some thousand arguments.
  for first = at + 3, last, 2000 do
    redis.call(ARGV[at], ARGV[at + 1], unpack(ARGV, first, math.min(first + 1999, last)))
  end
  at = last + 1
end
return 1
