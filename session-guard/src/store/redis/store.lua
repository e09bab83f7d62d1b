-- Every operation of the Redis store. docs/formats.md describes the keys.
-- KEYS[1] is the generation key. ARGV[1] names the operation, and the rest are its arguments.

local base = string.sub(KEYS[1], 1, -1 - #'generation')
local generation = redis.call('GET', KEYS[1])

-- A session counts only if all that could end it still exists. So a key that is lost, or evicted
-- for memory, can end a session but never keeps one alive.
local function read(key)
  local f = redis.call('HMGET', base .. 's:' .. key,
    'generation', 'record', 'revision', 'seen', 'due', 'values', 'user')
  if not generation or f[1] ~= generation then return nil end
  if f[7] ~= '' and not redis.call('ZSCORE', base .. f[7], key) then return nil end
  return { record = f[2], revision = f[3], seen = f[4], due = f[5], values = f[6], user = f[7] }
end

local function row(session)
  return { session.record, session.revision, session.seen, session.due }
end

local function indexes(session)
  return string.gmatch(session.values .. ' ' .. session.user, '%S+')
end

local function unlink(key, session)
  for index in indexes(session) do redis.call('ZREM', base .. index, key) end
end

-- Gives a session its time to live, and its indexes one that is no shorter. `now` is the caller's
-- time, which need not agree with the server's.
local function keep(key, session, now)
  local time = tonumber(redis.call('TIME')[1])
  local life = math.max(session.due - now, 0) + 1
  redis.call('EXPIRE', base .. 's:' .. key, life)
  if redis.call('TTL', KEYS[1]) <= life then redis.call('EXPIRE', KEYS[1], life + 1) end
  for name in indexes(session) do
    local index = base .. name
    redis.call('ZADD', index, time + life + 1, key)
    redis.call('ZREMRANGEBYSCORE', index, '-inf', time)
    redis.call('EXPIREAT', index, redis.call('ZRANGE', index, -1, -1, 'WITHSCORES')[2])
  end
end

local operations = {}

function operations.find(...)
  local rows, found = {}, {}
  for _, index in ipairs({ ... }) do
    for _, key in ipairs(redis.call('ZRANGE', base .. index, 0, -1)) do
      local session = not found[key] and read(key)
      found[key] = true
      if session then rows[#rows + 1] = row(session) end
    end
  end
  return rows
end

function operations.load(...)
  local rows = {}
  for _, key in ipairs({ ... }) do
    local session = read(key)
    if session then rows[#rows + 1] = row(session) end
  end
  return rows
end

-- Returns the most sessions that share one of its values, or nil if `expected` is not the revision.
function operations.write(key, expected, record, seen, due, now, values, user, new_generation)
  local old = read(key)
  -- The same record again is a call repeated after its answer was lost.
  if old and old.record == record then return 0 end
  if expected ~= (old and old.revision or '') then return false end
  -- A request that passed meanwhile keeps its effect.
  if old and tonumber(old.seen) > tonumber(seen) then
    seen, due = old.seen, math.max(old.due, due)
  end
  if not generation then
    generation = new_generation
    redis.call('SET', KEYS[1], generation)
  end
  redis.call('HSET', base .. 's:' .. key, 'generation', generation, 'record', record,
    'revision', old and (old.revision + 1) % 4294967296 or 0,
    'seen', seen, 'due', due, 'values', values, 'user', user)
  if old then unlink(key, old) end
  keep(key, { due = due, values = values, user = user }, now)
  local sharers = 0
  for index in string.gmatch(values, '%S+') do
    sharers = math.max(sharers, redis.call('ZCARD', base .. index))
  end
  return sharers
end

function operations.touch(key, revision, seen, due)
  local session = read(key)
  if session and session.revision == revision and tonumber(session.seen) < tonumber(seen) then
    redis.call('HSET', base .. 's:' .. key, 'seen', seen, 'due', due)
    session.due = due
    keep(key, session, seen)
  end
end

function operations.remove(key)
  local session = read(key)
  if not session then return 0 end
  redis.call('DEL', base .. 's:' .. key)
  unlink(key, session)
  return 1
end

-- The next write starts a new generation. The keys of the old one expire in their own time.
function operations.clear()
  redis.call('DEL', KEYS[1])
end

return operations[ARGV[1]](unpack(ARGV, 2))
