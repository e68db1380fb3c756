-- One atomic commit. KEYS[1] is the hash of journal entries. ARGV[1] is MessagePack, which spares
-- the client its slow encoding of each argument: the state keys with their expected versions, and
-- the commands to run. The rest of ARGV pairs each new event id with its entry.
-- Every check comes before the first write, since Redis does not roll a script back.
local versions, commands = unpack(cmsgpack.unpack(ARGV[1]))
for key, version in pairs(versions) do
  if tonumber(redis.call('HGET', key, 'version') or 0) ~= version then return 0 end
end
for index = 2, #ARGV, 2 do
  if redis.call('HEXISTS', KEYS[1], ARGV[index]) == 1 then return 0 end
end

-- Lua's stack holds only some thousand arguments.
local function call_in_parts(command, key, arguments, start)
  for first = start, #arguments, 2000 do
    redis.call(command, key, unpack(arguments, first, math.min(first + 1999, #arguments)))
  end
end

call_in_parts('HSET', KEYS[1], ARGV, 2)
for _, command in ipairs(commands) do
  call_in_parts(command[1], command[2], command, 3)
end
return 1
