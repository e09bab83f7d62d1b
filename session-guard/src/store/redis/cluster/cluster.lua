-- The writes of the store on a cluster. Each touches KEYS[1] and no other key, so it works while that
-- key's slot is moving. ARGV[1] names the operation. store/FORMATS.md describes the keys.

local own = KEYS[1]
local operations = {}

-- Once a script has written, a full Redis lets it go on.
local function despite_memory()
  redis.call('HDEL', own, '')
end

-- An index maps a session's key to the last revision that linked it, and the time when that lapses.
local function entry(text)
  local revision, ends = string.match(text or '0 0', '(%d+) (%d+)')
  return tonumber(revision), tonumber(ends)
end

-- Returns how many sessions the index has.
function operations.link(key, revision, life, is_new)
  if is_new == '0' then despite_memory() end
  local time = tonumber(redis.call('TIME')[1])
  local old_revision, old_end = entry(redis.call('HGET', own, key))
  redis.call('HSET', own, key, math.max(old_revision, revision) .. ' ' .. math.max(old_end, time + life))
  if redis.call('TTL', own) < tonumber(life) then redis.call('EXPIRE', own, life) end
  local sample = redis.call('HRANDFIELD', own, 8, 'WITHVALUES')
  for at = 1, #sample, 2 do
    if select(2, entry(sample[at + 1])) < time then redis.call('HDEL', own, sample[at]) end
  end
  return redis.call('HLEN', own)
end

-- Spares an entry that a later revision has linked again.
function operations.unlink(key, revision)
  if entry(redis.call('HGET', own, key)) > tonumber(revision) then return end
  redis.call('HDEL', own, key)
  if redis.call('HLEN', own) > 128 then return end
  local last = 0
  for _, text in ipairs(redis.call('HVALS', own)) do last = math.max(last, (select(2, entry(text)))) end
  redis.call('EXPIREAT', own, last)
end

function operations.generation(new)
  local current = redis.call('GET', own)
  if not current then redis.call('SET', own, new) end
  return current or new
end

local function read()
  local f = redis.call('HMGET', own, 'generation', 'record', 'revision', 'seen', 'due')
  return f[1] and { generation = f[1], record = f[2], revision = f[3], seen = f[4], due = f[5] }
end

-- `expected` is a revision, or `none`. Returns whether it was that.
function operations.write(expected, generation, record, seen, due, now, grows)
  local old = read()
  -- The same record again is a call repeated after its answer was lost.
  if old and old.record == record and old.revision ~= expected then return 1 end
  if expected ~= (old and old.revision or 'none') or (old and old.generation ~= generation) then return 0 end
  -- A request that passed meanwhile keeps its effect.
  if old and tonumber(old.seen) > tonumber(seen) then
    seen, due = old.seen, math.max(old.due, due)
  end
  if grows == '0' then despite_memory() end
  redis.call('HSET', own, 'generation', generation, 'record', record,
    'revision', old and (old.revision + 1) % 4294967296 or 0, 'seen', seen, 'due', due)
  redis.call('EXPIRE', own, math.max(due - now, 0) + 1)
  return 1
end

-- These two return the session as it was, if they changed it.
-- The time goes back only from `before`, which takes back the use that set it.
function operations.touch(revision, seen, due, before)
  local old = read()
  if not old or old.revision ~= revision then return {} end
  if tonumber(old.seen) >= tonumber(seen) and old.seen ~= before then return {} end
  despite_memory()
  redis.call('HSET', own, 'seen', seen, 'due', due)
  redis.call('EXPIRE', own, math.max(due - seen, 0) + 1)
  return { { old.record, old.revision, old.seen, old.due } }
end

function operations.remove()
  local old = read()
  redis.call('DEL', own)
  return { old and { old.record, old.revision, old.seen, old.due } or nil }
end

return operations[ARGV[1]](unpack(ARGV, 2))
