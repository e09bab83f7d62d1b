-- Every operation of the store on one primary. store/FORMATS.md describes the keys.
-- KEYS[1] is the generation key. ARGV[1] names the operation, and the rest are its arguments.

local base = string.sub(KEYS[1], 1, -1 - #'generation')
local generation = redis.call('GET', KEYS[1])

-- The length of so many index names with their spaces. A browser holds one of the latest values.
local LATEST = 32 * 35
local HOUR = 3600

-- A write that changes nothing. A replica refuses it, so none answers in the primary's place. And
-- once a script has written, a full Redis lets it go on.
local function insist_on_primary()
  local reply = redis.pcall('DEL', base .. 'nothing')
  if type(reply) == 'table' and reply.err and string.find(reply.err, 'READONLY') then
    error({ err = 'READONLY This server is a read only replica' })
  end
end

local function names(list)
  return string.gmatch(list, '%S+')
end

-- A session counts only if all that could end it still exists. So a key that is lost, or evicted
-- for memory, can end a session but never keeps one alive.
local function read(key)
  local f = redis.call('HMGET', base .. 's:' .. key,
    'generation', 'record', 'revision', 'seen', 'due', 'values', 'user')
  if not generation or f[1] ~= generation then return nil end
  for index in names(string.sub(f[6], -LATEST) .. ' ' .. f[7]) do
    if not redis.call('ZSCORE', base .. index, key) then return nil end
  end
  return { record = f[2], revision = f[3], seen = f[4], due = f[5], values = f[6], user = f[7] }
end

local function row(session)
  return { session.record, session.revision, session.seen, session.due }
end

-- An index lives as long as its last entry.
local function settle(index)
  local last = redis.call('ZRANGE', index, -1, -1, 'WITHSCORES')[2]
  if last then redis.call('EXPIREAT', index, last) end
end

local function unlink(key, name)
  redis.call('ZREM', base .. name, key)
  settle(base .. name)
end

-- Gives a session its time to live, and its indexes one that is no shorter. `now` is the caller's
-- time, which need not agree with the server's. Returns the most sessions that share an index
-- other than a user's or a tag's.
local function keep(key, old, new, now)
  local time = tonumber(redis.call('TIME')[1])
  local life = math.max(new.due - now, 0) + 1
  redis.call('EXPIRE', base .. 's:' .. key, life)
  if redis.call('TTL', KEYS[1]) <= life then redis.call('EXPIRE', KEYS[1], life + 1) end

  -- The indexes of a session with many values get two spare hours, and are renewed once an hour.
  local has_many = #new.values > LATEST
  local are_renewed = old and has_many and #old.values > LATEST
    and math.floor(old.due / HOUR) == math.floor(new.due / HOUR)
  local before, sharers = {}, 0
  for name in names(old and old.values .. ' ' .. old.user or '') do before[name] = 'dropped' end
  for name in names(new.values .. ' ' .. new.user) do
    if not (before[name] and are_renewed) then
      local index = base .. name
      redis.call('ZADD', index, time + life + 1 + (has_many and 2 * HOUR or 0), key)
      redis.call('ZREMRANGEBYSCORE', index, '-inf', time)
      settle(index)
      if name ~= new.user and not string.find(new.tags, name, 1, true) then
        sharers = math.max(sharers, redis.call('ZCARD', index))
      end
    end
    before[name] = 'kept'
  end
  for name, fate in pairs(before) do
    if fate == 'dropped' then unlink(key, name) end
  end
  return sharers
end

local function write(old, now, key, record, seen, due, values, user, tags)
  -- A request that passed meanwhile keeps its effect.
  if old and tonumber(old.seen) > tonumber(seen) then
    seen, due = old.seen, math.max(old.due, due)
  end
  redis.call('HSET', base .. 's:' .. key, 'generation', generation, 'record', record,
    'revision', old and (old.revision + 1) % 4294967296 or 0,
    'seen', seen, 'due', due, 'values', values, 'user', user)
  return keep(key, old, { due = due, values = values, user = user, tags = tags }, now)
end

local function remove(key, session)
  redis.call('DEL', base .. 's:' .. key)
  for name in names(session.values .. ' ' .. session.user) do unlink(key, name) end
end

local function find(indexes)
  local rows, found = {}, {}
  for index in names(indexes) do
    for _, key in ipairs(redis.call('ZRANGE', base .. index, 0, -1)) do
      local session = not found[key] and read(key)
      found[key] = true
      if session then rows[#rows + 1] = row(session) end
    end
  end
  return rows
end

local operations = {}

function operations.find(...)
  return find(table.concat({ ... }, ' '))
end

function operations.load(...)
  local rows = {}
  for _, key in ipairs({ ... }) do
    local session = read(key)
    if session then rows[#rows + 1] = row(session) end
  end
  return rows
end

-- Returns the next cursor, and rows. It goes by the keys' beginning, which a pattern would have to escape.
-- The sessions of an earlier generation are deleted on the way, or they would keep a full Redis full.
function operations.scan(cursor)
  local page, start, keys = redis.call('SCAN', cursor, 'MATCH', '*:s:*', 'COUNT', 1000), base .. 's:', {}
  for _, name in ipairs(page[2]) do
    if string.sub(name, 1, #start) == start then
      local key = string.sub(name, #start + 1)
      local f = redis.call('HMGET', name, 'generation', 'values', 'user')
      if f[1] and f[1] ~= generation then
        remove(key, { values = f[2], user = f[3] })
      else
        keys[#keys + 1] = key
      end
    end
  end
  return { page[1], operations.load(unpack(keys)) }
end

-- For open streams: only the start of each record, and no check of its indexes.
function operations.heads(...)
  local rows = {}
  for _, key in ipairs({ ... }) do
    local f = redis.call('HMGET', base .. 's:' .. key, 'generation', 'record', 'revision', 'seen', 'due')
    if generation and f[1] == generation then rows[#rows + 1] = { string.sub(f[2], 1, 26), f[3], f[4], f[5] } end
  end
  return rows
end

-- `kind` is `remove`, `keep`, or `grow` for what a full Redis must refuse. `expected` is a revision,
-- `none` or `any`. Seven arguments follow for each record to write, with the one for `key` last.
-- Returns whether it was done, the most sharers, whether `key` was there, and rows: those that
-- `indexes` finds afterwards, or else the session as it is.
function operations.commit(kind, key, expected, now, new_generation, indexes, ...)
  local records, old, sharers = { ... }, read(key), 0
  -- The same record again is a call repeated after its answer was lost.
  local is_repeat = old and old.record == records[#records - 5] and old.revision ~= expected
  if is_repeat or (expected ~= 'any' and expected ~= (old and old.revision or 'none')) then
    insist_on_primary()
    return is_repeat and { 1, 0, 1, find(indexes) } or { 0, 0, 0, { old and row(old) or nil } }
  end
  if #records > 0 and not generation then
    generation = new_generation
    redis.call('SET', KEYS[1], generation)
  end
  for at = 1, #records, 7 do
    sharers = math.max(sharers, write(records[at] == key and old or nil, now, unpack(records, at, at + 6)))
  end
  if kind == 'remove' and old then remove(key, old) end
  return { 1, sharers, old and 1 or 0, find(indexes) }
end

-- The time goes back only from `before`, which takes back the use that set it.
function operations.touch(key, revision, seen, due, before)
  local old = read(key)
  if old and old.revision == revision and (tonumber(old.seen) < tonumber(seen) or old.seen == before) then
    redis.call('HSET', base .. 's:' .. key, 'seen', seen, 'due', due)
    keep(key, old, { due = due, values = old.values, user = old.user, tags = '' }, seen)
  end
end

-- Returns the keys of those that were there.
function operations.remove(...)
  local removed = {}
  for _, key in ipairs({ ... }) do
    local session = read(key)
    if session then
      remove(key, session)
      removed[#removed + 1] = key
    end
  end
  return removed
end

-- The next write starts a new generation. The keys of the old one expire in their own time.
function operations.clear()
  redis.call('DEL', KEYS[1])
end

function operations.publish(text)
  redis.call('PUBLISH', base .. 'changes', text)
end

if ARGV[2] ~= 'grow' then insist_on_primary() end
return operations[ARGV[1]](unpack(ARGV, 2))
